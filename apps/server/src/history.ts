import type { WatchEvent } from "@gel-watch/events";

/** How far back a replay reaches. */
export const KEPT_BYTES = 8 * 1024 * 1024;
/** How far back a client that is already reading may be. */
export const RING_BYTES = 3 * KEPT_BYTES;

/** One event. A client holds the last one that it was sent, and follows `next` from there. */
export interface KeptEvent {
  seq: number;
  /** The rule, hook or task that it belongs to, if any. */
  name: string | undefined;
  /** Where it lies, counted in bytes from the first event. */
  start: number;
  /** For output, where the JSON of the other fields ends and the text begins, as it was printed. */
  textAt: number | undefined;
  end: number;
  next?: KeptEvent;
}

/**
 * The latest events. Every client reads from this one list, so a slow one costs no copy of what it has yet to get.
 * Their text is in a ring of bytes: as strings, a flood would outlive its use by hundreds of megabytes until collected.
 */
export class EventHistory {
  /** The system provides its pages as they are first used. */
  readonly #ring = Buffer.allocUnsafeSlow(RING_BYTES);
  /** The last entry that is no longer kept. */
  #dropped: KeptEvent = { seq: 0, name: undefined, start: 0, textAt: undefined, end: 0 };
  latest: KeptEvent = this.#dropped;

  add(event: WatchEvent): void {
    // Most watchers have no client, so output is only turned into JSON when it is sent.
    const text = event.type === "run.output" ? event.text : undefined;
    const json = JSON.stringify(text === undefined ? event : { ...event, text: undefined });
    const jsonBytes = Buffer.byteLength(json);
    const size = jsonBytes + Buffer.byteLength(text ?? "");
    // An entry never wraps: where it would, it goes to the start of the ring.
    const room = RING_BYTES - (this.latest.end % RING_BYTES);
    const start = this.latest.end + (size > room ? room : 0);
    const bytes = this.#ring.subarray(start % RING_BYTES);
    bytes.write(json);
    if (text) bytes.write(text, jsonBytes);
    const name = "name" in event ? event.name : undefined;
    const textAt = text === undefined ? undefined : start + jsonBytes;
    const entry = { seq: event.seq, name, start, textAt, end: start + size };
    this.latest.next = entry;
    this.latest = entry;
    for (let oldest = this.#dropped.next; oldest?.next && entry.end - oldest.start > KEPT_BYTES; oldest = oldest.next) {
      this.#dropped = oldest;
    }
  }

  /** How many bytes there are from this entry on. Past `RING_BYTES`, it has been written over. */
  bytesFrom(entry: KeptEvent): number {
    return this.latest.end - entry.start;
  }

  json({ start, textAt, end }: KeptEvent): string {
    const bytes = this.#ring.subarray(start % RING_BYTES);
    const read = (from: number, to: number): string => bytes.toString("utf8", from - start, to - start);
    if (textAt === undefined) return read(start, end);
    return `${read(start, textAt - 1)},"text":${JSON.stringify(read(textAt, end))}}`;
  }

  /** The entry after which a replay from `since` starts. Its `seq` is above `since` if events in between are gone. */
  find(since: number): KeptEvent {
    let entry = this.#dropped;
    while (entry.next && entry.next.seq <= since) entry = entry.next;
    return entry;
  }
}
