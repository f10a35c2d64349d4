import type { EventOf, WatchEvent } from "@gel-watch/events";
import { OutputTail } from "@gel-watch/text";

/** The runs of one rule or hook: the one under way, the last, and the last that failed. */
export class RunLog {
  running: EventOf<"run.started"> | null = null;
  last: EventOf<"run.finished"> | null = null;
  /** When `last` ended, by the scheduler's clock. */
  endedAt = Number.NEGATIVE_INFINITY;
  /** Each log keeps its own, so no amount of output from other rules can push it out. */
  failure?: { run: number; events: WatchEvent[] };
  #output?: OutputTail;

  write(event: EventOf<"run.started" | "run.output" | "run.resized" | "run.finished">): void {
    if (event.type === "run.started") {
      this.running = event;
      this.#output = new OutputTail(event);
    } else if (event.type !== "run.finished") this.#output?.add(event);
    else {
      if (this.running && (event.status === "failed" || event.status === "timeout")) {
        this.failure = { run: event.run, events: [this.running, ...(this.#output?.events() ?? []), event] };
      }
      this.running = null;
      this.last = event;
      this.endedAt = performance.now();
      this.#output = undefined;
    }
  }
}
