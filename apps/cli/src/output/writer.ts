import { writeSync, writev } from "node:fs";

const MOST_BUFFERS = 512;
const LONGEST_RETRY_MS = 100;
/** At exit, a reader that takes nothing for this long may be given up on. */
export const STALLED_READER_MS = 1000;

export type Descriptor = 1 | 2;

/**
 * Writes to stdout and stderr, or to a logfile that is a pipe, in order and off the main thread, so that a reader that stalls never stalls watching.
 * `process.stdout` is avoided because it makes a pipe non-blocking, for the hooks that share that pipe too.
 */
export class Writer {
  /** Called once, when a descriptor other than stderr takes no more. */
  onBroken?: (code: string) => void;
  readonly #queue: { descriptor: number; bytes: Buffer }[] = [];
  readonly #broken = new Set<number>();
  #bytes = 0;
  #atOnce = false;
  #waiters: (() => void)[] = [];

  write(descriptor: number, data: string | Buffer): void {
    if (data.length === 0 || this.#broken.has(descriptor)) return;
    const bytes = typeof data === "string" ? Buffer.from(data) : data;
    if (this.#atOnce && this.#queue.length === 0 && writeAtOnce(descriptor, bytes)) return;
    this.#bytes += bytes.length;
    // What else is printed in this turn goes out with the same write.
    if (this.#queue.push({ descriptor, bytes }) === 1) queueMicrotask(() => this.#writeQueued());
  }

  /** Short writes that `block` makes go out before it returns, unless others are still waiting. */
  atOnce(block: () => void): void {
    this.#atOnce = true;
    try {
      block();
    } finally {
      this.#atOnce = false;
    }
  }

  get unwritten(): number {
    return this.#bytes;
  }

  /** If this many bytes or more are unwritten, returns a promise that resolves once fewer are. */
  backlog(bytes: number): Promise<void> | undefined {
    return this.#bytes < bytes ? undefined : this.#nextWrite().then(() => this.backlog(bytes));
  }

  /** Resolves when all is written, or when the reader has taken nothing for `stalledMs`. */
  async flush(stalledMs?: number): Promise<void> {
    while (this.#queue.length > 0) {
      const moved = this.#nextWrite().then(() => true);
      if (!(await (stalledMs === undefined ? moved : Promise.race([moved, Bun.sleep(stalledMs)])))) return;
    }
  }

  #nextWrite(): Promise<void> {
    return new Promise((resolve) => this.#waiters.push(resolve));
  }

  #writeQueued(retryMs = 1): void {
    const descriptor = this.#queue[0]?.descriptor;
    if (descriptor === undefined) return;
    const buffers: Buffer[] = [];
    for (const item of this.#queue) {
      if (item.descriptor !== descriptor || buffers.length === MOST_BUFFERS) break;
      buffers.push(item.bytes);
    }
    writev(descriptor, buffers, (error, written) => {
      if (error?.code === "EAGAIN" || error?.code === "EINTR") {
        setTimeout(() => this.#writeQueued(Math.min(2 * retryMs, LONGEST_RETRY_MS)), retryMs);
        return;
      }
      this.#dropWritten(error ? buffers.reduce((sum, { length }) => sum + length, 0) : written);
      this.#writeQueued();
      if (!error || this.#broken.has(descriptor)) return;
      this.#broken.add(descriptor);
      if (descriptor !== 2) this.onBroken?.(error.code ?? error.message);
    });
  }

  #dropWritten(written: number): void {
    this.#bytes -= written;
    let left = written;
    let done = 0;
    for (const item of this.#queue) {
      if (left < item.bytes.length) {
        item.bytes = item.bytes.subarray(left);
        break;
      }
      left -= item.bytes.length;
      done++;
    }
    this.#queue.splice(0, done);
    for (const resolve of this.#waiters.splice(0)) resolve();
  }
}

function writeAtOnce(descriptor: number, bytes: Buffer): boolean {
  try {
    // A write of this size is all or nothing.
    return bytes.length <= 512 && writeSync(descriptor, bytes) === bytes.length;
  } catch {
    return false;
  }
}

export const writer = new Writer();
