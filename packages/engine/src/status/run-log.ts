import type { EventOf, WatchEvent } from "@gel-watch/events";
import { OutputTail, plainText } from "@gel-watch/text";

/** How much of a failure's output goes into a verdict. */
const VERDICT_BYTES = 4096;

/** The runs of one rule or hook: the one under way, the last, and the last that failed. */
export class RunLog {
  running: EventOf<"run.started"> | null = null;
  last: EventOf<"run.finished"> | null = null;
  /** When `last` ended, by the scheduler's clock. */
  endedAt = Number.NEGATIVE_INFINITY;
  /** Each log keeps its own, so no amount of output from other rules can push it out. */
  failure?: { run: number; events: WatchEvent[]; output: string };
  #output?: OutputTail;

  write(event: EventOf<"run.started" | "run.output" | "run.resized" | "run.finished">): void {
    if (event.type === "run.started") {
      this.running = event;
      this.#output = new OutputTail(event);
    } else if (event.type !== "run.finished") this.#output?.add(event);
    else {
      if (this.running && (event.status === "failed" || event.status === "timeout")) {
        const output = this.#output?.events() ?? [];
        this.failure = { run: event.run, events: [this.running, ...output, event], output: plainEnd(output) };
      }
      this.running = null;
      this.last = event;
      this.endedAt = performance.now();
      this.#output = undefined;
    }
  }
}

function plainEnd(output: EventOf<"run.output">[]): string {
  const end = Buffer.from(plainText(output.map(({ text }) => text).join(""))).subarray(-VERDICT_BYTES);
  // The cut may have fallen inside a character.
  return end.subarray(end.findIndex((byte) => (byte & 0xc0) !== 0x80)).toString();
}
