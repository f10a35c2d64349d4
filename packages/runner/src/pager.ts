import { writeSync } from "node:fs";
import { attempt } from "@gel-watch/files";
import type { TreeRecord } from "./process-tree.ts";
import { ProcessTree } from "./process-tree.ts";

/** `pager` is Debian's name for whichever is installed. git, man, bat, delta and psql all start one of these. */
const PAGERS = ["less", "more", "most", "pager"];
/** Output that has stopped in mid-line for this long is taken for a prompt. */
const QUIET_MS = 100;
const KEPT_CHARACTERS = 2048;
/** More than this with no line end is a page of one long line, and not only a prompt. */
const LONGEST_PROMPT = 400;
/** Past the end, `more` answers each space with a page of empty lines. In English its prompt says so sooner. */
const MOST_EMPTY_PAGES = 10;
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
  #emptyPages = 0;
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
    // `more` asks after every page, so it is not kept waiting.
    this.#timer = setTimeout(() => this.#answer(), this.#prompt.startsWith("--More--") ? 0 : QUIET_MS);
  }

  [Symbol.dispose](): void {
    clearTimeout(this.#timer);
  }

  /** A pager that waits for its input has rubbed its prompt out. */
  get #prompt(): string {
    const lineStart = Math.max(this.#page.lastIndexOf("\r"), this.#page.lastIndexOf("\n")) + 1;
    return Bun.stripANSI(this.#page.slice(lineStart)).trim();
  }

  #answer(): void {
    const [page, prompt] = [this.#page, this.#prompt];
    if (!prompt || new ProcessTree({ ...this.#tree }).find(PAGERS) === undefined) return;
    const hasMoved = page.includes("\n") || page.length > LONGEST_PROMPT;
    const isEmpty = hasMoved && !prompt.includes("%") && Bun.stripANSI(page).trim() === prompt;
    this.#emptyPages = isEmpty && page.includes("\n") ? this.#emptyPages + 1 : 0;
    const isAtEnd = prompt.endsWith("(END)") || !hasMoved || this.#emptyPages >= MOST_EMPTY_PAGES;
    this.#page = "";
    // The script may have closed its terminal.
    attempt(() => writeSync(this.#terminal, isAtEnd ? "q" : prompt.startsWith("--") ? " " : SHOW_ALL));
  }
}
