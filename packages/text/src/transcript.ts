import type { TerminalSize } from "@gel-watch/events";
import { Colours } from "./colours.ts";
import { Emulator } from "./emulator.ts";
import { CLEAR_SCREEN, EscapeFilter, goesBackToRow, movesCursor, withoutErasing } from "./escapes.ts";
import { countLineEnds, lastLines, withoutEmptyEnd, withoutLast } from "./lines.ts";

/** For a script that draws though it has no terminal. It cannot know a width, so its lines should not wrap. */
const NO_TERMINAL: TerminalSize = { columns: 400, rows: 50 };
/** How far back into plain output a script can draw. */
const RECENT_CHARACTERS = 32 * 1024;

/** A change to the end of a transcript: take `erased` off it, and then add `text`. */
export interface Edit {
  erased: string;
  /** It has no escapes but colours, and these end with each line and with the text. */
  text: string;
  /** How much of the end the script is likely to draw over next: its unfinished line, or a frame of several lines. */
  redraws: "nothing" | "line" | "frame";
}

interface TranscriptOptions {
  /** The script's terminal, if it has one. */
  size: TerminalSize | undefined;
  colour: boolean;
}

/**
 * Turns a script's output into the text that a person would see on its terminal.
 *
 * Most output only adds lines, and passes straight through. When a script moves the cursor, an emulator is given the
 * last screenful and takes over, until a screenful has gone by without a move.
 */
export class Transcript {
  readonly #filter: EscapeFilter;
  readonly #colours = new Colours();
  #size: TerminalSize;
  #emulator?: Emulator;
  #linesSinceMove = 0;
  /** The end of the transcript, no further back than the last clearing of the screen. */
  #recent = "";
  /** Whether `#recent` is all that has been printed since the screen was cleared. */
  #isWholePage = false;

  constructor({ size = NO_TERMINAL, colour }: TranscriptOptions) {
    this.#size = size;
    this.#filter = new EscapeFilter(colour);
  }

  get rows(): number {
    return this.#size.rows;
  }

  write(chunk: string): Edit[] {
    const { text, isPlain, announcesFrame, endsInReturn } = this.#filter.filter(chunk);
    if (isPlain) return this.#add(text, true);
    const edits: Edit[] = announcesFrame ? [{ erased: "", text: "", redraws: "frame" }] : [];
    const pages = text.split(CLEAR_SCREEN);
    let emptyLines = 0;
    for (const [at, whole] of pages.entries()) {
      const isLast = at === pages.length - 1;
      const page = isLast ? whole : withoutEmptyEnd(whole);
      // A page that the next one replaces at once need not be drawn.
      if (at > 0 && !isLast && this.#fitsScreen(whole)) this.#colours.follow(page);
      else {
        edits.push(...(at > 0 ? [this.#clear(emptyLines)] : []), ...this.#add(page, false));
        emptyLines = whole.length - page.length;
      }
    }
    if (endsInReturn) edits.push({ erased: "", text: "", redraws: "line" });
    return edits;
  }

  /** The last edits, once the script has ended. */
  end(): Edit[] {
    const edits = this.#add(this.#filter.end(), true);
    this.#dropEmulator();
    return edits;
  }

  resize(size: TerminalSize): void {
    this.#size = size;
    this.#dropEmulator();
  }

  #add(text: string, isPlain: boolean): Edit[] {
    if (text === "") return [];
    if (!isPlain && movesCursor(text)) {
      this.#linesSinceMove = 0;
      // An unfinished line that only follows a frame may be a question, so it is no part of the frame.
      const lastLine = lastLines(text, 0);
      const after = movesCursor(lastLine) ? "" : lastLine;
      const drawing = withoutLast(text, after.length);
      return [this.#draw(drawing, goesBackToRow(drawing) ? "frame" : "line"), ...this.#add(after, false)];
    }
    if (!this.#emulator)
      return [this.#edit("", this.#colours.contain(isPlain ? text : withoutErasing(text)), "nothing")];

    this.#linesSinceMove += countLineEnds(text);
    const lineEnd = text.lastIndexOf("\n") + 1;
    if (this.#linesSinceMove <= this.rows || lineEnd === 0) return [this.#draw(text, "nothing")];
    const edit = this.#draw(text.slice(0, lineEnd), "nothing");
    if (this.#emulator.isAtEnd) this.#dropEmulator();
    return [edit, ...this.#add(text.slice(lineEnd), isPlain)];
  }

  #draw(text: string, atLeast: Edit["redraws"]): Edit {
    if (!this.#emulator) {
      this.#emulator = new Emulator(this.#size);
      this.#emulator.write(lastLines(this.#recent, this.rows) + this.#colours.opening);
    }
    this.#colours.follow(text);
    const drawn = this.#emulator.write(text);
    const erased = lastLines(this.#recent, drawn.replacedLines);
    if (drawn.replacedLines > 0) return this.#edit(erased, drawn.text, "frame");
    const onlyAdds = drawn.text.startsWith(erased);
    return onlyAdds
      ? this.#edit("", drawn.text.slice(erased.length), atLeast)
      : this.#edit(erased, drawn.text, atLeast === "frame" ? "frame" : "line");
  }

  /**
   * Clearing erases the page before if that was a frame: it began with a clearing too, and fitted the screen. Other
   * output stays, since it is often another tool's, and a person cannot scroll back to what was never kept.
   * `feeds` are empty lines that came before the clearing. With these, Vite pushes its page into the terminal's history.
   */
  #clear(feeds: number): Edit {
    const recent = this.#recent;
    const isFrame = this.#isWholePage && this.#fitsScreen(recent + "\n".repeat(feeds));
    const emptyLines = /^\n+$/.test(recent) ? recent : recent.slice(withoutEmptyEnd(recent).length);
    const lineEnd = recent === "" || recent.endsWith("\n") ? "" : "\n";
    this.#dropEmulator();
    this.#recent = "";
    this.#isWholePage = true;
    return { erased: isFrame ? recent : emptyLines, text: isFrame ? "" : lineEnd, redraws: "frame" };
  }

  #fitsScreen(page: string): boolean {
    return page.length <= RECENT_CHARACTERS && countLineEnds(page) < this.rows;
  }

  #edit(erased: string, text: string, redraws: Edit["redraws"]): Edit {
    const isLong = !this.#emulator && text.length > RECENT_CHARACTERS;
    this.#recent = isLong ? text : withoutLast(this.#recent, erased.length) + text;
    if (this.#recent.length > RECENT_CHARACTERS) {
      const emulator = this.#emulator;
      this.#recent = emulator ? lastLines(this.#recent, emulator.lineCount) : cutToLength(this.#recent);
      this.#isWholePage = false;
    }
    return { erased, text, redraws };
  }

  #dropEmulator(): void {
    this.#emulator?.dispose();
    this.#emulator = undefined;
  }
}

/** Half of what may be kept, so that cutting is rare. It starts with a whole line where it can. */
function cutToLength(recent: string): string {
  const end = recent.slice(-RECENT_CHARACTERS / 2);
  return end.slice(end.indexOf("\n") + 1);
}
