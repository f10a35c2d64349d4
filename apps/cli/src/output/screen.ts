import { isatty } from "node:tty";
import { inForeground } from "@gel-watch/runner";
import { aroundSuspend } from "../process/suspend.ts";
import { terminalSize } from "./terminal.ts";
import type { Descriptor } from "./writer.ts";
import { writer } from "./writer.ts";

/** However fast output comes, the foot is painted at most this often. */
const PAINT_MS = 30;
const TAB_COLUMNS = 8;

/**
 * The terminal: lines that scroll, and below them a foot that is drawn in place. The foot has the frames that scripts
 * are still drawing, and under those the status line.
 */
class Screen {
  /** Each gives its lines when it is painted, since most frames are replaced before then. */
  readonly #frames = new Map<object, () => string[]>();
  #status: string[] = [];
  /** The foot as it is on the screen, and how many rows below its top the cursor is. */
  #painted = { text: "", cursorRow: 0 };
  #paintedAt = Number.NEGATIVE_INFINITY;
  #timer?: Timer;
  #midLine = false;
  /** Who printed last, and how many characters with nothing in between. */
  #last: { owner?: object; length: number } = { length: 0 };
  #following = false;

  /** In the background, the lines above the cursor are the shell's. */
  get canRedraw(): boolean {
    return isatty(1) && process.env.TERM !== "dumb" && inForeground();
  }

  get hasStatus(): boolean {
    return this.#status.length > 0;
  }

  /** `owner` is whoever may want to take the text back. */
  print(descriptor: Descriptor, text: string, owner?: object): void {
    this.#erase();
    writer.write(descriptor, text);
    if (descriptor === 1) this.#midLine = !text.endsWith("\n");
    this.#last = { owner, length: text.length + (owner === this.#last.owner ? this.#last.length : 0) };
    this.#paintSoon();
  }

  /** Erases text that begins a line, if it is its owner's and still the last thing printed. Returns whether it did. */
  takeBack(text: string, owner: object): boolean {
    if (owner !== this.#last.owner || text.length > this.#last.length || !this.canRedraw) return false;
    this.#erase();
    writer.write(1, eraseFrom(text.split("\n").flatMap(rowsOf).length - 1));
    this.#last.length -= text.length;
    this.#midLine = false;
    this.#paintSoon();
    return true;
  }

  /** With no `lines`, it takes the owner's frame away. */
  setFrame(owner: object, lines?: () => string[]): void {
    if (lines) this.#frames.set(owner, lines);
    else if (!this.#frames.delete(owner)) return;
    this.#followTerminal();
    this.#paintSoon();
  }

  /** The status line, and any lines above it. Each is cut to the width. */
  setStatus(lines: string[]): void {
    this.#status = lines;
    if (lines.length > 0) this.#followTerminal();
    this.#paint();
  }

  /** Clears the screen and what has scrolled off it. */
  clear(): void {
    this.print(1, "\x1b[H\x1b[2J\x1b[3J");
    this.#midLine = false;
  }

  #followTerminal(): void {
    if (this.#following) return;
    this.#following = true;
    const repaint = (): void => {
      this.#last = { length: 0 };
      this.#erase();
      this.#paintSoon();
    };
    process.stdout.on("resize", repaint);
    aroundSuspend({ before: () => this.#erase(), after: repaint });
    process.on("SIGCONT", () => {
      // The shell has printed below the foot, and a stopped process is not told of a resize.
      this.#painted.cursorRow = 0;
      this.#last = { length: 0 };
      process.kill(process.pid, "SIGWINCH");
    });
  }

  #paintSoon(): void {
    if (this.#timer || (this.#frames.size === 0 && !this.hasStatus && this.#painted.text === "")) return;
    this.#timer = setTimeout(() => this.#paint(), Math.max(0, this.#paintedAt + PAINT_MS - performance.now()));
  }

  #paint(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#paintedAt = performance.now();
    const rows = this.#midLine || !this.canRedraw ? [] : this.#footRows();
    const text = rows.join("\n");
    if (text === this.#painted.text) return;
    this.#erase();
    if (text === "") return;
    // A window that is narrowed wraps the rows anew, so their count is no guide. From the foot's top, none is needed.
    // Without a status line a script may be asking a question, and the cursor stays after it.
    const toTop = this.hasStatus ? `\r${up(rows.length - 1)}` : "";
    writer.write(1, (this.hasStatus ? eraseFrom(0) : "") + text + toTop);
    this.#painted = { text, cursorRow: this.hasStatus ? 0 : rows.length - 1 };
  }

  /** The foot must fit the screen, or its top could not be erased. Frames share the room, and each shows its end. */
  #footRows(): string[] {
    const { columns, rows } = terminalSize();
    const status = this.#status.slice(-rows).map((line) => Bun.sliceAnsi(line, 0, columns - 1, { ellipsis: "…" }));
    const frames = [...this.#frames.values()].map((lines) => lines().flatMap(rowsOf));
    let room = rows - status.length;
    for (const [at, frame] of frames.toSorted((a, b) => a.length - b.length).entries()) {
      frame.splice(0, frame.length - Math.floor(room / (frames.length - at)));
      room -= frame.length;
    }
    return [...frames.flat(), ...status];
  }

  #erase(): void {
    if (this.#painted.text !== "" && this.canRedraw) writer.write(1, eraseFrom(this.#painted.cursorRow));
    this.#painted = { text: "", cursorRow: 0 };
  }
}

function up(rows: number): string {
  return rows > 0 ? `\x1b[${rows}A` : "";
}

/**
 * Erases all from the start of the row that is so many above the cursor. It does so from that row's second column: tmux
 * takes erasing from the screen's first cell for a clearing, and would copy the screen into its history each time.
 */
function eraseFrom(rows: number): string {
  return `\r${up(rows)}\x1b[K\x1b[C\x1b[J\r`;
}

/** The rows that a line takes on the screen. */
function rowsOf(line: string): string[] {
  const { columns } = terminalSize();
  const spaced = line.split("\t").reduce((before, after) => {
    return before + " ".repeat(TAB_COLUMNS - (Bun.stringWidth(before) % TAB_COLUMNS)) + after;
  });
  if (Bun.stringWidth(spaced) <= columns) return [spaced];
  return Bun.wrapAnsi(spaced, columns, { hard: true, wordWrap: false, trim: false }).split("\n");
}

export const screen = new Screen();
export type { Screen };
