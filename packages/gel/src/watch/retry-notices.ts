import type { Outcome } from "@gel-watch/engine";
import type { EventStream, Notice } from "@gel-watch/events";
import { classify, errorText } from "../cli/messages.ts";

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

  /** The code of what was last told, until `clear`. */
  get current(): Notice["code"] | undefined {
    return this.#last?.code;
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
    if (this.#last && this.#last.level !== "info")
      this.#events.notice("info", "database-back", `${this.#name}: the database answers again.`);
    this.#last = undefined;
  }

  /** For a failure that passes by itself: tells of it, and returns the outcome that tries again. */
  retryIfPassing(stderr: string): Outcome | undefined {
    const failure = classify(stderr);
    if (failure !== "unreachable" && failure !== "locked") return undefined;
    const news =
      failure === "locked"
        ? this.tell(
            "warning",
            "database-locked",
            `${this.#name}: another gel command holds the lock. Trying again until it is free.`,
          )
        : this.tell(
            "warning",
            "database-unreachable",
            `${this.#name}: the database cannot be reached. Trying again until it can; \`gel instance start\` starts it.`,
          );
    return news ? "retry" : "retry-quietly";
  }

  /** For a question that `gel` could not answer. */
  afterFailedQuery(stderr: string): Outcome {
    const outcome = this.retryIfPassing(stderr);
    if (!outcome) this.tell("error", "gel-failed", `${this.#name}: gel failed: ${errorText(stderr)}`);
    return outcome ?? "failed";
  }
}
