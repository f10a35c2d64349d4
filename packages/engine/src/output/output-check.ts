import type { Matchers } from "./matchers.ts";
import { OutputScanner } from "./scanner.ts";

export interface CheckOptions {
  root: string;
  errorPattern: string | false | undefined;
  signal: AbortSignal;
}

/** Tells whether some output would have failed a run, for a script that another program ran. */
export class OutputCheck {
  readonly #scanner: OutputScanner;
  #failed = false;

  constructor(options: CheckOptions, matchers: Matchers) {
    this.#scanner = new OutputScanner({ ...options, matchers, onError: () => (this.#failed = true) });
  }

  /** Returns a promise while the matching is behind. */
  read(text: string): Promise<void> | undefined {
    return this.#scanner.read([{ stream: "stdout", text }]);
  }

  /** Called once, after the last output. */
  async failed(): Promise<boolean> {
    await this.#scanner.end();
    return this.#failed;
  }
}
