import { plainText } from "@gel-watch/text";

/** A line that goes on for longer than this is passed on in parts, so that output with no line ends uses no more memory. */
const LONGEST_UNFINISHED = 64 * 1024;
/** Each part of a long line repeats this much of the part before, so that a match is not lost at the cut. */
const OVERLAP = 1024;

/** What follows a cut in a long line. The "…" keeps a pattern that begins with `^` from matching in mid-line. */
export function continuation(line: string, cutAt: number): string {
  return `…${line.slice(cutAt - OVERLAP)}`;
}

/** Joins the chunks of one stream into whole lines, without colour codes. A line that is drawn over counts as ended. */
export class LineReader {
  #unfinished = "";

  /** Returns the lines that this chunk completes, each with its "\n". */
  add(chunk: string): string {
    const end = chunk.lastIndexOf("\n") + 1;
    if (end > 0) {
      const lines = this.#unfinished + chunk.slice(0, end);
      this.#unfinished = chunk.slice(end);
      return plainText(lines);
    }
    const line = this.#unfinished + chunk;
    const tooLong = line.length > LONGEST_UNFINISHED;
    this.#unfinished = tooLong ? continuation(line, line.length) : line;
    return tooLong ? `${plainText(line)}\n` : "";
  }

  /** The line that has no end yet. */
  get unfinished(): string {
    return plainText(this.#unfinished);
  }
}
