import { isatty } from "node:tty";
import { inForeground } from "@gel-watch/runner";
import { aroundSuspend } from "../process/suspend.ts";
import { inputMode } from "./input-mode.ts";

/** A shell's `fg` sends no signal to a job that is already running, so in the background we check this often. */
const CHECK_MS = 500;

/** An arrow key sends an escape sequence that ends in a letter, which must not be taken for one of our keys. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: keys send them
const KEY = /\x1b\[[0-?]*[ -/]*[@-~]|\x1bO.|\x1b[^\x1b]?|./gsu;
/** While single keys are read, a console on Windows sends this in place of a signal. */
const CTRL_C = "\x03";
const NAMED_KEYS: Record<string, string> = {
  "\x1b[A": "up",
  "\x1bOA": "up",
  "\x1b[B": "down",
  "\x1bOB": "down",
  "\x1b": "escape",
  "\n": "enter",
  "\r": "enter",
};

interface Handlers {
  /** A character, or a name from `NAMED_KEYS`. */
  onKey(key: string): void;
  /** Whether the terminal is ours to draw on, and whether keys are being read. */
  onChange(state: { foreground: boolean; keys: boolean }): void;
}

/** Reads single keys while we are the terminal's foreground job. In the background it leaves the terminal alone. */
export class Keyboard {
  readonly #handlers: Handlers;
  readonly #mode = inputMode();
  #reading = false;
  #closed = false;
  #timer?: Timer;

  constructor(handlers: Handlers) {
    this.#handlers = handlers;
    // While we were stopped, the shell put its own modes in place of ours.
    process.on("SIGCONT", () => this.#syncWithTerminal());
    aroundSuspend({ before: () => this.#giveUpTerminal(), after: () => this.#syncWithTerminal() });
    this.#syncWithTerminal();
  }

  /** Puts the terminal back as it was. */
  close(): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#restore();
    this.#syncWithTerminal();
  }

  #restore(): void {
    if (inForeground()) this.#mode.restore();
  }

  /** Restores the terminal before Ctrl-Z suspends us, because not every shell does that itself. */
  #giveUpTerminal(): void {
    if (inForeground()) this.#handlers.onChange({ foreground: false, keys: false });
    this.#restore();
  }

  #syncWithTerminal(): void {
    clearTimeout(this.#timer);
    const foreground = !this.#closed && inForeground();
    if (!foreground && !this.#closed) this.#timer = setTimeout(() => this.#syncWithTerminal(), CHECK_MS);
    const keys = foreground && isatty(0) && this.#mode.readSingleKeys();
    // A terminal that has gone gives an error here, and sends the SIGHUP that ends us.
    if (keys && !this.#reading)
      process.stdin
        .on("data", this.#read)
        .once("error", () => {})
        .resume();
    if (!keys && this.#reading) process.stdin.off("data", this.#read).pause();
    this.#reading = keys;
    this.#handlers.onChange({ foreground, keys });
  }

  readonly #read = (data: Buffer): void => {
    for (const [key] of data.toString().matchAll(KEY)) {
      if (key === CTRL_C && process.platform === "win32") process.emit("SIGINT");
      else this.#handlers.onKey(NAMED_KEYS[key] ?? key);
    }
  };
}
