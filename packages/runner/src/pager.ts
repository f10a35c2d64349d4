import { writeSync } from "node:fs";
import type { TreeRecord } from "./process-tree.ts";
import { ProcessTree } from "./process-tree.ts";

/** `pager` is Debian's name for whichever is installed. git, man, bat, delta and psql all start one of these. */
const PAGERS = ["less", "more", "most", "pager"];
/** Output that has stopped in mid-line for this long is taken for a prompt. */
const QUIET_MS = 100;
const KEPT_CHARACTERS = 16 * 1024;
/** To `less`, a number and Enter mean "show so many more lines". `more` would make up the number with empty ones. */
const SHOW_ALL = "999999999\n";

/**
 * Pages through a pager, as a person would: on at each prompt, and `q` once that brings nothing new.
 *
 * A script that has a terminal starts its pager, which reads keys from that terminal and would wait for ever. Setting
 * PAGER would change the script's environment, and ending the pager would lose the output and fail the script. Keys go
 * only to a known pager, because anything else that waits for one may be asking a question.
 */
export class PagerKeys implements Disposable {
  readonly #terminal: number;
  readonly #tree: TreeRecord;
  /** The end of what has come since the last key. */
  #page = "";
  #timer?: Timer;

  /** `terminal` is our side of the script's. */
  constructor(terminal: number, tree: TreeRecord) {
    this.#terminal = terminal;
    this.#tree = tree;
  }

  /** Call with each piece of output, once that has been taken. */
  read(text: string): void {
    this.#page = (this.#page + text).slice(-KEPT_CHARACTERS);
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#answer(), QUIET_MS);
  }

  [Symbol.dispose](): void {
    clearTimeout(this.#timer);
  }

  #answer(): void {
    const lines = Bun.stripANSI(this.#page).split("\n");
    // A pager that waits for its input has rubbed its prompt out.
    const prompt = lines.pop()?.split("\r").at(-1)?.trim();
    if (!prompt || new ProcessTree({ ...this.#tree }).find(PAGERS) === undefined) return;
    const isAtEnd = prompt.endsWith("(END)") || lines.every((line) => line.trimEnd().split("\r").at(-1) === "");
    this.#page = "";
    try {
      writeSync(this.#terminal, isAtEnd ? "q" : prompt.startsWith("--") ? " " : SHOW_ALL);
    } catch {
      // The script has closed its terminal.
    }
  }
}
