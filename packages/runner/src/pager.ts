import { writeSync } from "node:fs";
import { lazyLibc } from "./libc.ts";
import { send } from "./process-table.ts";
import { ProcessTree, type TreeRecord } from "./process-tree.ts";

/** `pager` is Debian's name for whichever is installed. git, man, bat, delta and psql all start one of these. */
const PAGERS = ["less", "more", "most", "pager"];
/** Output that has stopped in mid-line for this long is taken for a prompt. */
const QUIET_MS = 100;
/** More than this with no line end is a page of one long line, and not only a prompt. */
const LONGEST_PROMPT = 400;
const KEPT_CHARACTERS = 2048;
/** Past the end, `more` answers each space with a page of empty lines. In English its prompt says so sooner. */
const MOST_EMPTY_PAGES = 10;

/** Where `struct termios` has its local modes, counted in 32 bits, and the one for reading whole lines. */
const [LOCAL_MODES, ICANON] = process.platform === "darwin" ? [6, 0x100] : [3, 0x2];
const libc = lazyLibc({ tcgetattr: { args: ["i32", "ptr"], returns: "i32" } });

/**
 * Pages through a pager, as a person would: a space at each prompt, and `q` once that brings nothing new.
 *
 * A script that has a terminal starts its pager, which reads keys from that terminal and would wait for ever. Setting
 * PAGER would change the script's environment, and ending the pager would lose the output and fail the script. Keys go
 * only to a known pager, because anything else that waits for one may be asking a question.
 */
export class PageTurner implements Disposable {
  readonly #terminal: number;
  readonly #tree: TreeRecord;
  /** The end of what has come since the last key. */
  #page = "";
  #emptyPages = 0;
  /** Its pid. */
  #pager?: number;
  #timer?: Timer;

  /** `terminal` is our side of the script's. */
  constructor(terminal: number, tree: TreeRecord) {
    this.#terminal = terminal;
    this.#tree = tree;
  }

  read(text: string): void {
    clearTimeout(this.#timer);
    this.#page = (this.#page + text.slice(-KEPT_CHARACTERS)).slice(-KEPT_CHARACTERS);
  }

  /** Call when the output so far has been taken, so that a slow reader slows the paging too. */
  answer(): void {
    if (this.#prompt === "" || !readsSingleKeys(this.#terminal)) return;
    if (this.#hasMoved && this.#pager !== undefined && send(this.#pager, 0)) this.#press(" ");
    else this.#timer = setTimeout(() => this.#answerQuietPrompt(), QUIET_MS);
  }

  [Symbol.dispose](): void {
    clearTimeout(this.#timer);
  }

  /** A pager that waits for its input has rubbed its prompt out. */
  get #prompt(): string {
    return Bun.stripANSI(
      this.#page.slice(Math.max(this.#page.lastIndexOf("\r"), this.#page.lastIndexOf("\n")) + 1),
    ).trim();
  }

  /** Whether the last key has brought more than the prompt again. */
  get #hasMoved(): boolean {
    if (this.#emptyPages >= MOST_EMPTY_PAGES || this.#prompt === "(END)") return false;
    return this.#page.includes("\n") || this.#page.length > LONGEST_PROMPT;
  }

  #answerQuietPrompt(): void {
    const pager = new ProcessTree({ ...this.#tree }).find(PAGERS);
    if (pager !== this.#pager) this.#emptyPages = 0;
    const isAtEnd = this.#prompt === "(END)" || (pager === this.#pager && !this.#hasMoved);
    this.#pager = pager;
    if (pager !== undefined) this.#press(isAtEnd ? "q" : " ");
  }

  #press(key: string): void {
    const lines = this.#page.slice(0, this.#page.lastIndexOf("\n") + 1);
    const isEmpty = lines !== "" && Bun.stripANSI(lines).trim() === "";
    this.#emptyPages = isEmpty ? this.#emptyPages + 1 : 0;
    this.#page = "";
    try {
      writeSync(this.#terminal, key);
    } catch {
      // The script has closed its terminal.
    }
  }
}

function readsSingleKeys(terminal: number): boolean {
  const modes = new Uint32Array(32);
  return libc()?.tcgetattr(terminal, modes) === 0 && ((modes[LOCAL_MODES] ?? 0) & ICANON) === 0;
}
