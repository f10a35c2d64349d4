import { fromLibc } from "@gel-watch/runner";

/** Most watchers print little, and need not load anything for it. */
const FIRST_BYTES = 64 * 1024;

/**
 * The history's bytes, kept where the collector does not count them. It lets garbage grow in proportion to all that it
 * does count, so as a `Buffer` these 24 MiB cost a flood of output 60 MB more. The system provides pages as they are used.
 */
export class RingMemory {
  readonly #size: number;
  #buffer = Buffer.allocUnsafeSlow(FIRST_BYTES);
  /** Once set, it holds all the bytes. It is never freed, since a watcher has one history for life. */
  #address?: number | bigint;

  constructor(size: number) {
    this.#size = size;
  }

  /** To read or write at once. It must not be kept. */
  view(start: number, length: number): Buffer {
    // Past the end, a view of this memory would be of something else.
    if (start + length > this.#size) throw new RangeError("an event is larger than the history");
    if (!this.#address && start + length > this.#buffer.length) this.#grow();
    if (!this.#address) return this.#buffer.subarray(start, start + length);
    return require("bun:ffi").toBuffer(this.#address, start, length);
  }

  #grow(): void {
    const first = this.#buffer;
    this.#address = fromLibc({ malloc: { args: ["u64"], returns: "ptr" } })?.malloc(this.#size) ?? undefined;
    if (!this.#address) this.#buffer = Buffer.allocUnsafeSlow(this.#size);
    first.copy(this.view(0, first.length));
  }
}
