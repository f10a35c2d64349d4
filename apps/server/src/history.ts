import type { WatchEvent } from "@gel-watch/events";

export const KEPT_BYTES = 8 * 1024 * 1024;

/** One event, as it is sent. A client holds the last one that it was sent, and follows `next` from there. */
export interface Entry {
  seq: number;
  /** The rule, hook or job that it belongs to, if any. */
  name: string | undefined;
  json: string;
  /** The bytes of all entries up to and including this one. */
  end: number;
  next?: Entry;
}

/** The latest events. Every client reads from this one list, so a slow one costs no copy of what it has yet to get. */
export class History {
  /** The last entry that is no longer kept. */
  #dropped: Entry = { seq: 0, name: undefined, json: "", end: 0 };
  latest: Entry = this.#dropped;

  add(event: WatchEvent): void {
    const json = JSON.stringify(event);
    const name = "name" in event ? event.name : undefined;
    const entry = { seq: event.seq, name, json, end: this.latest.end + Buffer.byteLength(json) };
    this.latest.next = entry;
    this.latest = entry;
    for (
      let oldest = this.#dropped.next;
      oldest?.next && entry.end - this.#dropped.end > KEPT_BYTES;
      oldest = oldest.next
    ) {
      this.#dropped = oldest;
    }
  }

  /** The entry after which a replay from `since` starts. Its `seq` is above `since` if events in between are gone. */
  find(since: number): Entry {
    let entry = this.#dropped;
    while (entry.next && entry.next.seq <= since) entry = entry.next;
    return entry;
  }
}
