import type { WatchEvent } from "@gel-watch/events";

/** How far back a replay reaches. */
export const KEPT_BYTES = 8 * 1024 * 1024;
/** About what an event of output takes beside its text. */
const OUTPUT_FIELDS_BYTES = 120;

/** One event. A client holds the last one that it was sent, and follows `next` from there. */
export interface KeptEvent {
  seq: number;
  /** Missing only in the entry that stands before the first event. */
  event?: WatchEvent;
  /** The bytes of all events up to and including this one. */
  end: number;
  next?: KeptEvent;
}

/** The latest events. Every client reads from this one list, so a slow one costs no copy of what it has yet to get. */
export class EventHistory {
  /** The last entry that is no longer kept. */
  #dropped: KeptEvent = { seq: 0, end: 0 };
  latest: KeptEvent = this.#dropped;

  add(event: WatchEvent): void {
    // Most watchers have no client, so output is only turned into JSON when it is sent.
    const bytes =
      event.type === "run.output"
        ? Buffer.byteLength(event.text) + OUTPUT_FIELDS_BYTES
        : Buffer.byteLength(JSON.stringify(event));
    this.latest.next = { seq: event.seq, event, end: this.latest.end + bytes };
    this.latest = this.latest.next;
    while (this.#dropped.next?.next && this.bytesAfter(this.#dropped) > KEPT_BYTES) this.#dropped = this.#dropped.next;
  }

  bytesAfter(entry: KeptEvent): number {
    return this.latest.end - entry.end;
  }

  /** The entry after which a replay from `since` starts. Its `seq` is above `since` if events in between are gone. */
  find(since: number): KeptEvent {
    let entry = this.#dropped;
    while (entry.next && entry.next.seq <= since) entry = entry.next;
    return entry;
  }
}
