import type { EventOf } from "./types.ts";

const KEPT_CHARACTERS = 256 * 1024;

/** The end of one run's output, kept in case the run fails. */
export class OutputTail {
  readonly #events: EventOf<"run.output">[] = [];
  #characters = 0;
  #isCut: boolean;

  /** `isCut` is for a run whose start was missed. */
  constructor(isCut = false) {
    this.#isCut = isCut;
  }

  add(event: EventOf<"run.output">): void {
    this.#events.push(event);
    this.#characters += event.text.length;
    while (this.#characters > KEPT_CHARACTERS && this.#events.length > 1) {
      this.#characters -= this.#events.shift()?.text.length ?? 0;
      this.#isCut = true;
    }
  }

  /** What is kept, after a line that says so if it is not all. */
  events(): EventOf<"run.output">[] {
    const [first] = this.#events;
    return first && this.#isCut
      ? [{ ...first, text: "(earlier output is left out)\n" }, ...this.#events]
      : this.#events;
  }
}
