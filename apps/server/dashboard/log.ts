import { ScriptText } from "@gel-watch/text";

const BLOCK_LINES = 250;
const LONGEST_LINE = 10_000;

/** Lines that will not change again, and so are drawn once. */
export interface Block {
  /** The number of its first line. */
  first: number;
  lines: string[];
  size: number;
}

/** One run's output as lines with colour codes, as a terminal would have left them. */
export class Log {
  readonly blocks: Block[] = [];
  /** In characters. */
  size = 0;
  lineCount = 0;
  #unfinished = "";
  readonly #streams = new Map<string, ScriptText>();

  /** The line that is still being written, such as a progress bar. */
  get current(): string {
    return overwritten(this.#unfinished);
  }

  get droppedLines(): number {
    return this.blocks[0]?.first ?? this.lineCount;
  }

  add(stream: string, chunk: string): void {
    const cleaner = this.#streams.get(stream) ?? new ScriptText({ colour: true, redraw: true });
    this.#streams.set(stream, cleaner);
    const lines = (this.#unfinished + cleaner.format(chunk, "", true)).split("\n");
    const last = lines.pop() ?? "";
    for (const line of lines) this.#push(overwritten(line));
    const frame = last.lastIndexOf("\r");
    this.#unfinished = frame < 0 ? last : overwritten(last.slice(0, frame)) + last.slice(frame);
    if (this.#unfinished.length <= LONGEST_LINE) return;
    this.#push(this.current);
    this.#unfinished = "";
  }

  /** Forgets the oldest block. Returns how many characters that freed. */
  dropOldest(): number {
    const size = this.blocks.shift()?.size ?? 0;
    this.size -= size;
    return size;
  }

  #push(line: string): void {
    let block = this.blocks.at(-1);
    if (!block || block.lines.length === BLOCK_LINES || block.size > 10 * LONGEST_LINE) {
      block = { first: this.lineCount, lines: [], size: 0 };
      this.blocks.push(block);
    }
    // A line costs more than its characters, or a flood of empty ones would never be trimmed.
    const size = line.length + 24;
    block.lines.push(line);
    block.size += size;
    this.size += size;
    this.lineCount++;
  }
}

/** What is left of a line after its carriage returns and backspaces: its last frame that shows anything. */
function overwritten(line: string): string {
  if (!line.includes("\r") && !line.includes("\b")) return line;
  const frame = line.split("\r").findLast((part) => plain(part) !== "") ?? "";
  return frame.split("\b").reduce((before, after) => before.slice(0, -1) + after);
}

export function plain(text: string): string {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: these are the only sequences that reach a log
  return text.replace(/\x1b\[[\d;:]*[mK]/g, "");
}
