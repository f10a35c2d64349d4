import type { IBufferCell, IBufferLine } from "@xterm/headless";
import { RESET } from "./colours.ts";

/** One row of the emulator as text with colour codes. `cell` is only a place to read each cell into. */
export function rowText(row: IBufferLine, cell: IBufferCell, keepsSpaces: boolean): string {
  let text = "";
  let style = "";
  // This counts characters and not cells, which is all that is needed to stop at the last one that was written.
  let left = row.translateToString(true).length;
  for (let column = 0; left > 0 && row.getCell(column, cell); column++) {
    // A wide character's second cell has nothing of its own.
    if (cell.getWidth() === 0) continue;
    const next = cell.isAttributeDefault() ? "" : styleOf(cell);
    if (next !== style) text += (style && RESET) + next;
    style = next;
    const characters = cell.getChars() || " ";
    text += characters;
    left -= characters.length;
  }
  if (style) return text + RESET;
  // Tools rub out a longer line with spaces.
  return keepsSpaces ? text : text.trimEnd();
}

function styleOf(cell: IBufferCell): string {
  const codes = [
    cell.isBold() && 1,
    cell.isDim() && 2,
    cell.isItalic() && 3,
    cell.isUnderline() && 4,
    cell.isInverse() && 7,
    cell.isInvisible() && 8,
    cell.isStrikethrough() && 9,
    !cell.isFgDefault() && colourCode(30, cell.getFgColor(), cell.isFgRGB()),
    !cell.isBgDefault() && colourCode(40, cell.getBgColor(), cell.isBgRGB()),
  ].filter(Boolean);
  return codes.length > 0 ? `\x1b[${codes.join(";")}m` : "";
}

/** `base` is 30 for the text, and 40 for the ground. */
function colourCode(base: number, colour: number, isRgb: boolean): string {
  if (isRgb) return `${base + 8};2;${colour >> 16};${(colour >> 8) & 255};${colour & 255}`;
  if (colour >= 16) return `${base + 8};5;${colour}`;
  return `${colour < 8 ? base + colour : base + 52 + colour}`;
}
