import type { EventOf } from "./types.ts";

const KEPT_CHARACTERS = 256 * 1024;

/** The end of one run's output, kept in case the run fails. */
export class OutputTail {
  readonly events: EventOf<"run.output">[] = [];
  /** Whether earlier output has been dropped. */
  cut = false;
  #characters = 0;

  add(event: EventOf<"run.output">): void {
    this.events.push(event);
    this.#characters += event.text.length;
    while (this.#characters > KEPT_CHARACTERS && this.events.length > 1) {
      this.#characters -= this.events.shift()?.text.length ?? 0;
      this.cut = true;
    }
  }
}
