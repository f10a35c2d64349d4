import type { FeedMessage } from "@gel-watch/events";
import { PROTOCOL } from "@gel-watch/events";
import type { EventHistory, KeptEvent } from "./history.ts";
import { KEPT_BYTES, RING_BYTES } from "./history.ts";

/** What a socket may hold unsent. The rest waits in the history. */
const SOCKET_BYTES = 128 * 1024;
/** A client that is still reading may fall a whole ring behind in a burst. One that is not, only as far as is kept. */
const STALLED_MS = 1000;
const TRY_AGAIN_LATER = 1013;

export interface Subscription {
  /** Left out, there is no replay. */
  since?: number;
  /** The start of the watcher that `since` belongs to. */
  id?: string;
  /** Empty for all. */
  rules: string[];
  /** Whether it is to get `status` messages. */
  status?: boolean;
}

/** A websocket, or a client of the owner's socket. */
export interface FeedSocket {
  unsentBytes(): number;
  send(messages: string[]): void;
  close(code: number, reason: string): void;
}

/** One client's place in the history. */
export class Subscriber {
  readonly #connection: FeedSocket;
  readonly #history: EventHistory;
  readonly #rules: string[];
  /** `undefined` once it is closed, which lets go of all that it had yet to get. */
  #sent: KeptEvent | undefined;
  #movedAt = performance.now();
  #afterEvents?: () => FeedMessage | undefined;

  constructor(connection: FeedSocket, history: EventHistory, { id, since, rules }: Subscription & { id: string }) {
    this.#connection = connection;
    this.#history = history;
    this.#rules = rules;
    const start = since === undefined ? history.latest : history.find(since);
    this.#sent = start;
    this.say({ type: "hello", protocol: PROTOCOL, id, since: Math.min(since ?? start.seq, start.seq) });
    if (since !== undefined && since < start.seq) this.say({ type: "gap", from: since + 1, to: start.seq });
    this.pump();
  }

  get upToDate(): boolean {
    return this.#sent?.next === undefined && this.#connection.unsentBytes() === 0;
  }

  /** A client that sends and never reads gets no more answers than its socket holds. */
  say(message: FeedMessage): void {
    if (this.#connection.unsentBytes() < 8 * SOCKET_BYTES) this.#connection.send([JSON.stringify(message)]);
  }

  /** Makes and sends a message once the client has been sent every event. It replaces one that is still waiting. */
  sayAfterEvents(make: () => FeedMessage | undefined): void {
    this.#afterEvents = make;
    this.pump();
  }

  /** Sends what the socket has room for, and closes a client that cannot keep up. */
  pump(): void {
    this.#closeIfBehind(RING_BYTES);
    while (this.#sent?.next && this.#connection.unsentBytes() < SOCKET_BYTES) {
      const batch = this.#takeBatch();
      if (batch.length > 0) this.#connection.send(batch);
      this.#movedAt = performance.now();
    }
    if (this.#sent && !this.#sent.next && this.#connection.unsentBytes() < SOCKET_BYTES) {
      const message = this.#afterEvents?.();
      this.#afterEvents = undefined;
      if (message) this.say(message);
    }
    if (performance.now() - this.#movedAt > STALLED_MS) this.#closeIfBehind(KEPT_BYTES);
  }

  close(code: number, reason: string): void {
    this.#sent = undefined;
    this.#connection.close(code, reason);
  }

  /** The next messages that this client wants, up to about one socket's worth. */
  #takeBatch(): string[] {
    const batch: string[] = [];
    let bytes = 0;
    for (let entry = this.#sent?.next; entry && bytes < SOCKET_BYTES; entry = entry.next) {
      this.#sent = entry;
      if (entry.name !== undefined && this.#rules.length > 0 && !this.#rules.includes(entry.name)) continue;
      batch.push(this.#history.json(entry));
      bytes += entry.end - entry.start;
    }
    return batch;
  }

  #closeIfBehind(bytes: number): void {
    const next = this.#sent?.next;
    if (next && this.#history.bytesFrom(next) > bytes) this.close(TRY_AGAIN_LATER, "too slow; resume with ?since=");
  }
}
