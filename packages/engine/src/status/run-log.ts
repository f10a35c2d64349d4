import { type EventOf, OutputTail, type WatchEvent } from "@gel-watch/events";

/** The runs of one rule or hook: the one under way, the last, and the last that failed. */
export class RunLog {
  running: EventOf<"run.started"> | null = null;
  last: EventOf<"run.finished"> | null = null;
  /** When `last` ended, by the scheduler's clock. */
  endedAt = Number.NEGATIVE_INFINITY;
  /** Each log keeps its own, so no amount of output from other rules can push it out. */
  failure?: { run: number; events: WatchEvent[] };
  #output = new OutputTail();

  write(event: EventOf<"run.started" | "run.output" | "run.finished">): void {
    if (event.type === "run.started") this.running = event;
    else if (event.type === "run.output") this.#output.add(event);
    else {
      if (this.running && (event.status === "failed" || event.status === "timeout")) {
        this.failure = { run: event.run, events: [this.running, ...this.#output.events(), event] };
      }
      this.running = null;
      this.last = event;
      this.endedAt = performance.now();
      this.#output = new OutputTail();
    }
  }
}
