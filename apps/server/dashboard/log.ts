import type { TerminalSize } from "@gel-watch/events";
import type { Edit } from "@gel-watch/text";
import { countLineEnds, Transcript, withoutColours, withoutLast } from "@gel-watch/text";

const BLOCK_LINES = 250;
const BLOCK_CHARACTERS = 100_000;
/** A line costs more than its characters, or a flood of empty ones would never be trimmed. */
const LINE_COST = 24;

/** Some lines that are drawn together. Only the last blocks of a log ever change. */
export interface Block {
  /** The number of its first line. A line that is longer than a block counts once in each. */
  first: number;
  text: string;
  lineCount: number;
  /** It rises with each change. */
  version: number;
}

/** One run's output as lines with colour codes, as a terminal would have left them. */
export class Log {
  readonly blocks: Block[] = [];
  /** About the memory that it takes, in characters. */
  size = 0;
  droppedLines = 0;
  /** Both streams go through the one, as they would on a terminal. */
  readonly #transcript = new Transcript({ size: undefined, colour: true });
  #version = 0;

  get isEmpty(): boolean {
    return this.blocks.length === 0 && this.droppedLines === 0;
  }

  /** Without colours, to be copied or saved. */
  get plainText(): string {
    return this.blocks.map(({ text }) => withoutColours(text)).join("");
  }

  add(chunk: string): void {
    this.#apply(this.#transcript.write(chunk));
  }

  /** The run has ended. */
  end(): void {
    this.#apply(this.#transcript.end());
  }

  resize(size: TerminalSize | undefined): void {
    if (size) this.#transcript.resize(size);
  }

  /** Forgets the oldest block. Returns how much that took off the size. */
  dropOldest(): number {
    const { size } = this;
    const block = this.blocks.shift();
    if (!block) return 0;
    this.droppedLines = block.first + Math.max(1, block.lineCount);
    this.size -= block.text.length + block.lineCount * LINE_COST;
    return size - this.size;
  }

  #apply(edits: Edit[]): void {
    for (const { erased, text } of edits) {
      this.#erase(erased.length);
      this.#append(text);
    }
  }

  #erase(characters: number): void {
    for (let left = characters, block = this.blocks.at(-1); left > 0 && block; block = this.blocks.at(-1)) {
      const { text } = block;
      this.#change(block, withoutLast(text, left), -countLineEnds(text.slice(-left)));
      if (block.text === "") this.blocks.pop();
      left -= text.length;
    }
  }

  #append(text: string): void {
    for (let start = 0; start < text.length; ) {
      const block = this.#blockWithRoom();
      let end = start;
      let lines = 0;
      while (end < text.length && block.lineCount + lines < BLOCK_LINES) {
        end = text.indexOf("\n", end) + 1 || text.length;
        if (text[end - 1] === "\n") lines++;
      }
      this.#change(block, block.text + text.slice(start, end), lines);
      start = end;
    }
  }

  #blockWithRoom(): Block {
    const last = this.blocks.at(-1);
    // A full block takes the rest of its last line, unless that never ends.
    const room = last?.text.endsWith("\n") ? BLOCK_CHARACTERS : 2 * BLOCK_CHARACTERS;
    if (last && last.lineCount < BLOCK_LINES && last.text.length < room) return last;
    const first = last ? last.first + Math.max(1, last.lineCount) : this.droppedLines;
    const block = { first, text: "", lineCount: 0, version: 0 };
    this.blocks.push(block);
    return block;
  }

  #change(block: Block, text: string, moreLines: number): void {
    this.size += text.length - block.text.length + moreLines * LINE_COST;
    Object.assign(block, { text, lineCount: block.lineCount + moreLines, version: ++this.#version });
  }
}
