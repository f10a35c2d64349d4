// biome-ignore-all lint/suspicious/noControlCharactersInRegex: control characters are this file's subject

/** Anything other than printable text, tabs and line feeds. */
const SPECIAL = /[\0-\x08\x0b-\x1f\x7f-\x9f]/;
/** A control sequence, a string such as a window's title, any other escape, or a control character by itself. */
const CONTROL =
  /\x1b\[[0-?]*[ -/]*[@-~]|\x1b[\]PX^_][^\x07\x1b\n]*(?:\x07|\x1b\\)?|\x1b[ -/]*[0-~]?|[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]/g;
/** What the next chunk may complete: an escape sequence, or a "\r\n". */
const UNFINISHED = /(?:\r|\x1b(?:\[[0-?]*[ -/]*|[\]PX^_][^\x07\x1b\n]*\x1b?|[ -/]*))$/;
const LONGEST_SEQUENCE = 2048;

const COLOUR = /\x1b\[[\d;:]{0,64}m/;
/** Moving, erasing, inserting, saving the cursor, and a scrolling region that starts at the top. */
const DRAWING = /\x08|\x1b[78DEMc]|\x1b\[(?:[\d;]{0,9}[A-HJKPX@`df]|\d{0,2}[LMST]|[su]|(?:[01]?;\d{0,4})?r)/;
/** A flood of frames has millions of sequences, so they are sorted by one pattern and not by a call for each. */
const UNWANTED = {
  withColour: new RegExp(`(?!${DRAWING.source}|${COLOUR.source})(?:${CONTROL.source})`, "g"),
  withoutColour: new RegExp(`(?!${DRAWING.source})(?:${CONTROL.source})`, "g"),
};
/** Once only colours and drawing are left, this finds drawing. To erase the rest of a line is none, at the line's end. */
const MOVES = /[\r\x08]|\x1b(?!\[[\d;:]*m|\[0?K)/;
/** Going up, to a given row, or to where the cursor was saved. */
const CHANGES_ROW = /\x1b(?:[8M]|\[[\d;]*[AFHdfu])/;
const ERASE_REST = /\x1b\[0?K/g;
/** Hiding the cursor, and starting a synchronised update. */
const ANNOUNCES_FRAME = /\x1b\[\?(?:25l|2026h)/;

const HOME = String.raw`\x1b\[(?:[01]?(?:;[01]?)?)[Hf]`;
/** Each way to clear the screen, with what tools send along with it. */
export const CLEAR_SCREEN = new RegExp(
  String.raw`(?:\x1bc|${HOME}\x1b\[[02]?J|\x1b\[2J)(?:\x1b\[[23]J|${HOME}(?:\x1b\[0?J)?)*`,
);
/** Vite clears the screen in three writes: a screenful of line feeds, then home, then erase. */
const START_OF_CLEAR = new RegExp(String.raw`(?:(?<=\n)\n{3,}(?:${HOME})?|${HOME})$`);

/** Output as patterns see it: with no colour codes or other escapes, and with "\n" wherever a line is drawn over. */
export function plainText(output: string): string {
  if (!output.includes("\x1b") && !output.includes("\r")) return output;
  return output.replace(/\r\n?|\x1b\[[01]?G/g, "\n").replace(CONTROL, "");
}

/** For text that has been through an `EscapeFilter`. */
export function movesCursor(text: string): boolean {
  return MOVES.test(text);
}

export function goesBackToRow(text: string): boolean {
  return CHANGES_ROW.test(text);
}

/** For filtered text that does not move the cursor. `grep` and `gcc` erase the rest of the line after each colour. */
export function withoutErasing(text: string): string {
  return text.replace(ERASE_REST, "");
}

interface Filtered {
  text: string;
  /** Whether it has nothing but printable text, tabs and line feeds. */
  isPlain: boolean;
  /** Whether the script has shown that it is about to draw over what it prints. */
  announcesFrame: boolean;
  /** Whether a "\r" is held back. It is how a progress bar such as Cargo's says that it will be drawn over. */
  endsInReturn: boolean;
}

/**
 * Lets through text, colours and drawing, each sequence whole. All else is dropped, so no script can set a mode, the
 * title or the clipboard. That includes the switch to the alternate screen, so what a pager shows stays in the output.
 */
export class EscapeFilter {
  readonly #unwanted: RegExp;
  #held = "";

  constructor(colour: boolean) {
    this.#unwanted = colour ? UNWANTED.withColour : UNWANTED.withoutColour;
  }

  filter(chunk: string): Filtered {
    const raw = this.#held + chunk;
    const isPlain = !SPECIAL.test(raw);
    const unfinished = isPlain ? "" : (UNFINISHED.exec(raw.slice(-LONGEST_SEQUENCE))?.[0] ?? "");
    const whole = raw.slice(0, raw.length - unfinished.length);
    const mayStartClear = !isPlain || whole.endsWith("\n\n\n\n");
    const undecided = mayStartClear ? (START_OF_CLEAR.exec(whole.slice(-256))?.[0] ?? "") : "";
    this.#held = undecided + unfinished;
    const text = whole.slice(0, whole.length - undecided.length);
    if (isPlain) return { text, isPlain, announcesFrame: false, endsInReturn: false };
    return {
      text: text.replace(this.#unwanted, "").replace(/\r(?=[\r\n])/g, ""),
      isPlain,
      announcesFrame: ANNOUNCES_FRAME.test(text),
      endsInReturn: unfinished === "\r",
    };
  }

  /** The line feeds that were held back in case a clearing of the screen followed. */
  end(): string {
    const feeds = /^\n*/.exec(this.#held)?.[0] ?? "";
    this.#held = "";
    return feeds;
  }
}
