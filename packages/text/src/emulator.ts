import type { TerminalSize } from "@gel-watch/events";
import type { IBuffer, IBufferCell, Terminal } from "@xterm/headless";
import { rowText } from "./cells.ts";

/** Not `import()`: each event is shown before the next is taken, so there is no moment at which to wait for it. */
declare const require: (name: "@xterm/headless") => typeof import("@xterm/headless");

/** A line that has wrapped off the top of the screen for this long is ended there. */
const LONGEST_LINE = 64 * 1024;
const MOST_COLUMNS = 1000;
const MOST_ROWS = 200;
/** Characters of no width, such as accents, pile up in one cell for ever. Unicode's stream-safe form allows 30 in a row. */
const NO_WIDTH = String.raw`[\p{M}\p{Cf}\u06de\u1160-\u11ff]`;
const TOO_MANY_MARKS = new RegExp(`(${NO_WIDTH}{30})${NO_WIDTH}+`, "gu");
const LAST_MARKS = new RegExp(`${NO_WIDTH}*$`, "u");

/** The public `write` waits for a timer. This one is why the package's version is pinned. */
type WithCore = Terminal & { _core: { writeSync(text: string): void } };

/** What a write has done to the lines on the screen. */
interface Redrawn {
  /** How many whole lines are replaced, beside the last, which has no line end and always is. */
  replacedLines: number;
  text: string;
}

/** A real terminal's screen, read back as lines of text. A line that wraps is still one line. */
export class Emulator {
  readonly #terminal: WithCore;
  readonly #buffer: IBuffer;
  readonly #cell: IBufferCell;
  /** The lines that are on the screen, in whole or in part, as they were after the last write. */
  #lines = [""];
  /** The part of the first of them that has scrolled off. */
  #startOfFirst = "";
  /** The rows that have scrolled off during this write. */
  #scrolled: string[] = [];
  /** The highest row that this write has been on, counted from the first that was on the screen when it began. */
  #highestRow = 0;
  /** The characters of no width with which the last write ended. */
  #lastMarks = "";

  constructor({ columns, rows }: TerminalSize) {
    const { Terminal } = require("@xterm/headless");
    this.#terminal = new Terminal({
      cols: Math.min(columns, MOST_COLUMNS),
      rows: Math.min(rows, MOST_ROWS),
      // Each row is read as it leaves the screen, so the emulator need keep only that one.
      scrollback: 1,
      convertEol: true,
      allowProposedApi: true,
      logLevel: "off",
    }) as WithCore;
    this.#buffer = this.#terminal.buffer.normal;
    this.#cell = this.#buffer.getNullCell();
    this.#terminal.onScroll(() => this.#scrolled.push(this.#row(-1)));
    this.#terminal.onLineFeed(() => this.#visit(this.#buffer.cursorY - 1));
  }

  /** How many lines a write could still replace, with the one that has no line end. */
  get lineCount(): number {
    return this.#lines.length;
  }

  /** Whether the cursor is at the start of an empty line, with nothing below it. */
  get isAtEnd(): boolean {
    return this.#buffer.cursorX === 0 && this.#lastFilledRow() < this.#buffer.cursorY;
  }

  write(text: string): Redrawn {
    this.#highestRow = Number.POSITIVE_INFINITY;
    this.#terminal._core.writeSync(this.#withFewMarks(text));
    this.#visit(this.#buffer.cursorY);
    const rowCount = Math.max(this.#buffer.cursorY, this.#lastFilledRow()) + 1;
    const onScreen = Array.from({ length: rowCount }, (_, y) => this.#row(y));
    const scrolled = this.#scrolled;
    this.#scrolled = [];

    let gone = this.#startOfFirst + scrolled.join("");
    if (gone.length - gone.lastIndexOf("\n") > LONGEST_LINE) gone += "\n";
    const before = this.#lines;
    const after = (gone + onScreen.join("").replace(/\n$/, "")).split("\n");
    this.#startOfFirst = gone.slice(gone.lastIndexOf("\n") + 1);
    this.#lines = after.slice(gone.split("\n").length - 1);

    // A line that was drawn again counts as replaced even if it is the same, so that a frame stays in one piece.
    const above = [...scrolled, ...onScreen].slice(0, Math.max(0, this.#highestRow));
    const untouched = Math.min(above.filter((row) => row.endsWith("\n")).length, before.length - 1, after.length - 1);
    let kept = 0;
    while (kept < untouched && before[kept] === after[kept]) kept++;
    return { replacedLines: before.length - 1 - kept, text: after.slice(kept).join("\n") };
  }

  dispose(): void {
    this.#terminal.dispose();
  }

  #withFewMarks(text: string): string {
    const before = this.#lastMarks;
    const kept = (before + text).replace(TOO_MANY_MARKS, "$1");
    this.#lastMarks = LAST_MARKS.exec(kept.slice(-60))?.[0] ?? "";
    return kept.slice(before.length);
  }

  #visit(y: number): void {
    this.#highestRow = Math.min(this.#highestRow, this.#scrolled.length + y);
  }

  /** With a "\n", unless the next row goes on with the same line. Row -1 is the one that has just scrolled off. */
  #row(y: number): string {
    const row = this.#buffer.getLine(this.#buffer.baseY + y);
    const continues = y + 1 < this.#terminal.rows && !!this.#buffer.getLine(this.#buffer.baseY + y + 1)?.isWrapped;
    return (row ? rowText(row, this.#cell, continues || y === this.#buffer.cursorY) : "") + (continues ? "" : "\n");
  }

  #lastFilledRow(): number {
    let y = this.#terminal.rows - 1;
    while (
      y >= 0 &&
      !this.#buffer
        .getLine(this.#buffer.baseY + y)
        ?.translateToString(true)
        .trim()
    )
      y--;
    return y;
  }
}
