import type { Sink, WatchEvent } from "@gel-watch/events";
import { EventHistory } from "./history.ts";
import type { FeedSocket, Subscription } from "./subscriber.ts";
import { Subscriber } from "./subscriber.ts";

/** How long an exit waits for clients to take the last events. */
const CLOSE_TIMEOUT_MS = 1000;

/** The events on one side, and the clients that follow them on the other. It has no backlog: no client slows a script. */
export class FeedHub implements Sink {
  /** It differs for each start of a watcher. */
  readonly id = crypto.randomUUID();
  readonly #history = new EventHistory();
  readonly #subscribers = new Set<Subscriber>();

  /** The number of the latest event. */
  get seq(): number {
    return this.#history.latest.seq;
  }

  subscribe(connection: FeedSocket, { id = this.id, since, rules }: Subscription): Subscriber {
    // A place in another start's events means nothing here, and all of this start's are new to the client.
    const subscriber = new Subscriber(connection, this.#history, {
      id: this.id,
      since: id === this.id ? since : 0,
      rules,
    });
    this.#subscribers.add(subscriber);
    return subscriber;
  }

  unsubscribe(subscriber: Subscriber): void {
    this.#subscribers.delete(subscriber);
  }

  write(event: WatchEvent): void {
    this.#history.add(event);
    for (const subscriber of this.#subscribers) subscriber.pump();
  }

  /** Lets the clients take what is left, and closes them. */
  async close(): Promise<void> {
    const deadline = performance.now() + CLOSE_TIMEOUT_MS;
    const allSent = (): boolean => this.#subscribers.values().every(({ upToDate }) => upToDate);
    while (!allSent() && performance.now() < deadline) await Bun.sleep(5);
    for (const subscriber of this.#subscribers) subscriber.close(1000, "the watcher has stopped");
  }
}
