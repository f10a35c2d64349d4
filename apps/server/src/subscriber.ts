import type { FeedMessage, Status, WatchEvent } from "@gel-watch/events";
import { PROTOCOL } from "@gel-watch/events";
import type { EventHistory, KeptEvent } from "./history.ts";
import { KEPT_BYTES } from "./history.ts";

/** What a socket may hold unsent. The rest waits in the history. */
const SOCKET_BYTES = 128 * 1024;
/** A client that is still reading may fall this far behind in a burst. One that is not, only as far as is kept. */
const BURST_BYTES = 3 * KEPT_BYTES;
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
  /** Whether it is to get `heartbeat` messages. */
  heartbeat?: boolean;
}

/** A websocket, or a client of the owner's socket. */
export interface FeedSocket {
  unsentBytes(): number;
  send(message: string): void;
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
  #dueStatus?: () => Status;
  #lastStatus = "";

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
    if (this.#connection.unsentBytes() < 8 * SOCKET_BYTES) this.#connection.send(JSON.stringify(message));
  }

  /** Reads the status once the client has been sent every event, and sends it if it has changed. */
  sendStatus(read: () => Status): void {
    this.#dueStatus = read;
    this.pump();
  }

  /** Sends what the socket has room for, and closes a client that cannot keep up. */
  pump(): void {
    this.#closeIfBehind(BURST_BYTES);
    while (this.#sent?.next && this.#connection.unsentBytes() < SOCKET_BYTES) {
      this.#sent = this.#sent.next;
      const { event } = this.#sent;
      if (event && this.#wants(event)) this.#connection.send(JSON.stringify(event));
      this.#movedAt = performance.now();
    }
    if (this.#dueStatus && this.#sent && !this.#sent.next && this.#connection.unsentBytes() < SOCKET_BYTES) {
      const status = this.#dueStatus();
      const text = JSON.stringify({ ...status, seq: undefined });
      this.#dueStatus = undefined;
      if (text !== this.#lastStatus) this.say({ type: "status", status });
      this.#lastStatus = text;
    }
    if (performance.now() - this.#movedAt > STALLED_MS) this.#closeIfBehind(KEPT_BYTES);
  }

  close(code: number, reason: string): void {
    this.#sent = undefined;
    this.#connection.close(code, reason);
  }

  #wants(event: WatchEvent): boolean {
    return !("name" in event) || this.#rules.length === 0 || this.#rules.includes(event.name);
  }

  #closeIfBehind(bytes: number): void {
    if (this.#sent && this.#history.bytesAfter(this.#sent) > bytes)
      this.close(TRY_AGAIN_LATER, "too slow; resume with ?since=");
  }
}
