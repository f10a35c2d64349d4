import type { EventOf } from "@gel-watch/events";
import { withoutLast } from "./lines.ts";
import type { Edit } from "./transcript.ts";
import { Transcript } from "./transcript.ts";

type Output = EventOf<"run.output">;

const KEPT_CHARACTERS = 256 * 1024;
/** An event holds at most 64 KiB, and a character takes at most 3 bytes. */
const EVENT_CHARACTERS = 20 * 1024;

/** The end of one run's output, kept in case the run fails. It is what a person would have seen, or a spinner would push out the error. */
export class OutputTail {
  readonly #transcript: Transcript;
  readonly #events: Output[] = [];
  #characters = 0;
  #isCut: boolean;

  /** `started` is missing for a run whose start was missed. */
  constructor(started: EventOf<"run.started"> | undefined) {
    this.#isCut = !started;
    this.#transcript = new Transcript({ size: started?.terminal, colour: true });
  }

  add(event: Output | EventOf<"run.resized">): void {
    if (event.type === "run.resized") this.#transcript.resize(event.terminal);
    else for (const edit of this.#transcript.write(event.text)) this.#edit(event, edit);
  }

  /** What is kept, after a line that says so if it is not all. */
  events(): Output[] {
    const [first] = this.#events;
    return first && this.#isCut
      ? [{ ...first, text: "(earlier output is left out)\n" }, ...this.#events]
      : this.#events;
  }

  #edit(event: Output, { erased, text }: Edit): void {
    for (let left = erased.length; left > 0; ) {
      const last = this.#events.pop();
      if (!last) break;
      this.#characters -= last.text.length;
      if (last.text.length > left) this.#push({ ...last, text: withoutLast(last.text, left) });
      left -= last.text.length;
    }
    for (let start = 0; start < text.length; ) {
      const end = endOfPart(text, start);
      this.#push({ ...event, text: text.slice(start, end) });
      start = end;
    }
  }

  #push(event: Output): void {
    this.#events.push(event);
    this.#characters += event.text.length;
    while (this.#characters > KEPT_CHARACTERS && this.#events.length > 1) {
      this.#characters -= this.#events.shift()?.text.length ?? 0;
      this.#isCut = true;
    }
  }
}

/** A part ends with a line where it can, and never inside a surrogate pair. */
function endOfPart(text: string, start: number): number {
  const most = start + EVENT_CHARACTERS;
  if (most >= text.length) return text.length;
  const lineEnd = text.lastIndexOf("\n", most) + 1;
  if (lineEnd > start) return lineEnd;
  return (text.charCodeAt(most) & 0xfc00) === 0xdc00 ? most + 1 : most;
}
