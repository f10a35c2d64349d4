import type { EventStream, FeedMessage } from "@gel-watch/events";
import type { StatusSource } from "./status.ts";
import { statusOf } from "./status.ts";
import type { Subscriber } from "./subscriber.ts";

/** One change of state is an event and some steps of the scheduler. They are told as one. */
const GATHER_MS = 15;

/** Sends the status to the clients that asked for it, each time that it changes. A rule can become due with no event. */
export class StatusUpdates {
  readonly #source: StatusSource;
  /** With the status that each was last sent. */
  readonly #subscribers = new Map<Subscriber, string>();
  #timer?: Timer;

  constructor(source: StatusSource, events: EventStream) {
    this.#source = source;
    source.session.status.onChange(() => this.#sendSoon());
    events.add({ write: ({ type }) => type !== "run.output" && this.#sendSoon() });
  }

  add(subscriber: Subscriber): void {
    this.#subscribers.set(subscriber, "");
    this.#send(subscriber);
  }

  remove(subscriber: Subscriber): void {
    this.#subscribers.delete(subscriber);
  }

  #sendSoon(): void {
    if (this.#subscribers.size === 0) return;
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      for (const subscriber of this.#subscribers.keys()) this.#send(subscriber);
    }, GATHER_MS);
  }

  #send(subscriber: Subscriber): void {
    subscriber.sayAfterEvents((): FeedMessage | undefined => {
      const status = statusOf(this.#source.session.status.report(), this.#source);
      const text = JSON.stringify({ ...status, seq: undefined });
      if (this.#subscribers.get(subscriber) === text) return undefined;
      this.#subscribers.set(subscriber, text);
      return { type: "status", status };
    });
  }
}
