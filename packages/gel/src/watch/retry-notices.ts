import type { Outcome } from "@gel-watch/engine";
import type { EventStream, Notice } from "@gel-watch/events";
import type { SessionError } from "../client/session.ts";

/** For tasks that wait for the server, or for a lock. */
export const BACK_OFF = { delayMs: 500, longestMs: 5000, attempts: Number.POSITIVE_INFINITY };

/** Tells the user what stands in a task's way: once, and not at each retry. */
export class RetryNotices {
  readonly #events: EventStream;
  readonly #name: string;
  #last?: Notice;

  constructor(events: EventStream, name: string) {
    this.#events = events;
    this.#name = name;
  }

  /** Returns whether it was news. */
  tell(level: Notice["level"], code: Notice["code"], message: string): boolean {
    if (this.#last?.message === message) return false;
    this.#last = { level, code, message };
    this.#events.notice(level, code, message);
    return true;
  }

  /** The way is free again. */
  clear(): void {
    if (this.#last?.code === "migration-paused") this.#events.notice("info", "migration-resumed", "Migrating goes on.");
    else if (this.#last) this.#events.notice("info", "database-back", `${this.#name}: the database answers again.`);
    this.#last = undefined;
  }

  /** The server has answered. That says nothing of a lock, which only the work itself meets. */
  connected(): void {
    if (this.#last?.code !== "database-locked") this.clear();
  }

  /** For a failure that passes by itself: tells of it, and returns the outcome that tries again. */
  retryIfPassing(failure: string): Outcome | undefined {
    if (failure !== "unreachable" && failure !== "locked") return undefined;
    const why =
      failure === "locked"
        ? "another gel command holds the lock. Trying again until it is free."
        : "the database cannot be reached. Trying again until it can; `gel instance start` starts it.";
    return this.tell("warning", `database-${failure}`, `${this.#name}: ${why}`) ? "retryable" : "retryable-quietly";
  }

  /** For a question that the database did not answer. */
  afterError({ message, facts }: SessionError): Outcome {
    const outcome = this.retryIfPassing(facts.kind);
    if (!outcome) this.tell("error", "gel-failed", `${this.#name}: gel failed: ${message}`);
    return outcome ?? "failed";
  }
}
