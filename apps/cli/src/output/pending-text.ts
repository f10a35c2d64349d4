import type { Edit } from "@gel-watch/text";
import { countLineEnds, lastLines, withoutLast } from "@gel-watch/text";

/** Text that has given no sign of being drawn over waits this long for one. */
const PLAIN_MS = 300;
/** A frame that has stood this long is taken for the last. Test runners and installers draw at least once a second. */
const FRAME_MS = 2000;
/** No progress bar is longer. */
const LONGEST_HELD_LINE = 4096;

export interface Outlet {
  /** Whether whole lines should wait a moment too, because the script could draw and they could not be taken back. */
  holdsLines(): boolean;
  /**
   * What becomes of an unfinished line that is not being drawn over. Above a status line it can be `held` for as long as
   * it lasts. On any other terminal it may be a question, and is `printed`. Elsewhere it is `delayed` by a moment.
   */
  unfinishedLine(): "held" | "printed" | "delayed";
  print(text: string): void;
  /** The script has erased text that was printed. */
  takeBack(text: string): void;
  /** What is held has changed. */
  show(text: string): void;
}

/**
 * Holds back the end of a script's output while the script may still draw over it. A terminal shows that part in its
 * foot, and a log or a pipe gets only what is left in the end.
 */
export class PendingText {
  readonly #outlet: Outlet;
  #text = "";
  /** The most lines that the script has gone back over, while it is drawing frames. */
  #frameLines?: number;
  #redrawsLine = false;
  /** Whether the start of the unfinished line has been printed. There is then no point in holding the rest. */
  #isMidLine = false;
  #timer?: Timer;
  /** The line ends that have come since the timer was set, if anything has. */
  #newLines?: number;

  constructor(outlet: Outlet) {
    this.#outlet = outlet;
  }

  /** `rows` is the height of the script's terminal, and so the furthest that it can go back. */
  apply({ erased, text, redraws }: Edit, rows: number): void {
    const printed = withoutLast(erased, this.#text.length);
    if (printed !== "") {
      this.#outlet.takeBack(printed);
      this.#isMidLine = false;
    }
    this.#text = withoutLast(this.#text, erased.length) + text;
    this.#redrawsLine = redraws !== "nothing";
    if (this.#timer) this.#newLines = (this.#newLines ?? 0) + countLineEnds(lastLines(text, rows));
    if (redraws === "frame") {
      this.#frameLines = Math.max(this.#frameLines ?? 0, countLineEnds(erased));
      this.#settleAfter(FRAME_MS);
    }

    const isUnfinished = redraws === "nothing" && text !== "" && !text.endsWith("\n");
    if (isUnfinished && this.#outlet.unfinishedLine() === "printed") this.#printAllBut("");

    // What lies above the part that has just been drawn again is no longer of the frame.
    const inReach = erased === "" ? rows : Math.max(this.#frameLines ?? 0, countLineEnds(text));
    this.#hold(this.#frameLines !== undefined || this.#outlet.holdsLines() ? Math.min(inReach, rows) : 0);
    if (this.#text !== "" && !this.#timer) this.#settleAfter(PLAIN_MS);
  }

  /** Prints what is not being drawn over, so that it comes before whatever is printed next. */
  giveWay(): void {
    if (this.#frameLines !== undefined) return;
    if (this.#redrawsLine || this.#outlet.unfinishedLine() === "held") this.#hold(0);
    else this.#printAllBut("");
  }

  /** Prints it all. */
  flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#frameLines = undefined;
    this.#printAllBut("");
  }

  #settleAfter(ms: number): void {
    clearTimeout(this.#timer);
    this.#newLines = undefined;
    this.#timer = setTimeout(() => this.#settle(), ms).unref();
  }

  #settle(): void {
    this.#timer = undefined;
    // A frame's last line may have no line end, and is as settled as the rest.
    if (this.#frameLines && this.#newLines === undefined) this.#redrawsLine = false;
    this.#frameLines = undefined;
    if (this.#newLines === undefined) this.giveWay();
    else {
      // These have not had their wait yet.
      this.#hold(this.#outlet.holdsLines() ? this.#newLines : 0);
      if (this.#text !== "") this.#settleAfter(PLAIN_MS);
    }
  }

  /** Holds so many whole lines, and the unfinished one. */
  #hold(lines: number): void {
    const lineStart = this.#text.lastIndexOf("\n") + 1;
    const holdsNothing = (this.#isMidLine && lineStart === 0) || this.#text.length - lineStart > LONGEST_HELD_LINE;
    this.#printAllBut(holdsNothing ? "" : lastLines(this.#text, lines));
  }

  #printAllBut(held: string): void {
    const text = withoutLast(this.#text, held.length);
    this.#text = held;
    if (text !== "") {
      this.#outlet.print(text);
      this.#isMidLine = !text.endsWith("\n");
    }
    this.#outlet.show(held);
  }
}
