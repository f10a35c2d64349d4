import { type FeedMessage, PROTOCOL } from "@gel-watch/events";
import type { ServerWebSocket } from "bun";
import { type Entry, type History, KEPT_BYTES, RING_BYTES } from "./history.ts";

/** What a socket may hold unsent. The rest waits in the history. */
const SOCKET_BYTES = 128 * 1024;
/** A client that is still reading may fall a whole ring behind in a burst. One that is not, only as far as is kept. */
const STALLED_MS = 1000;
const TRY_AGAIN_LATER = 1013;

export interface Subscription {
  /** Left out, there is no replay. */
  since?: number;
  /** Empty for all. */
  rules: string[];
}

/** One client's place in the history. */
export class Subscriber {
  readonly #socket: ServerWebSocket<unknown>;
  readonly #history: History;
  readonly #rules: string[];
  /** `undefined` once it is closed, which lets go of all that it had yet to get. */
  #sent: Entry | undefined;
  #movedAt = performance.now();

  constructor(socket: ServerWebSocket<unknown>, history: History, id: string, { since, rules }: Subscription) {
    this.#socket = socket;
    this.#history = history;
    this.#rules = rules;
    const start = since === undefined ? history.latest : history.find(since);
    this.#sent = start;
    this.say({ type: "hello", protocol: PROTOCOL, id, since: Math.min(since ?? start.seq, start.seq) });
    if (since !== undefined && since < start.seq) this.say({ type: "gap", from: since + 1, to: start.seq });
    this.pump();
  }

  get upToDate(): boolean {
    return this.#sent?.next === undefined && this.#socket.getBufferedAmount() === 0;
  }

  /** A client that sends and never reads gets no more answers than its socket holds. */
  say(message: FeedMessage): void {
    if (this.#socket.getBufferedAmount() < 8 * SOCKET_BYTES) this.#socket.sendText(JSON.stringify(message));
  }

  /** Sends what the socket has room for, and closes a client that cannot keep up. */
  pump(): void {
    const socket = this.#socket;
    this.#closeIfBehind(RING_BYTES);
    socket.cork(() => {
      for (let entry = this.#sent?.next; entry && socket.getBufferedAmount() < SOCKET_BYTES; entry = entry.next) {
        const wanted = entry.name === undefined || this.#rules.length === 0 || this.#rules.includes(entry.name);
        if (wanted && socket.sendText(this.#history.json(entry)) === 0) return;
        this.#sent = entry;
        this.#movedAt = performance.now();
      }
    });
    if (performance.now() - this.#movedAt > STALLED_MS) this.#closeIfBehind(KEPT_BYTES);
  }

  #closeIfBehind(bytes: number): void {
    const next = this.#sent?.next;
    if (next && this.#history.bytesFrom(next) > bytes) this.close(TRY_AGAIN_LATER, "too slow; resume with ?since=");
  }

  close(code: number, reason: string): void {
    this.#sent = undefined;
    this.#socket.close(code, reason);
  }
}
