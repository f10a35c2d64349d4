import { write, writeSync } from "node:fs";
import { promisify } from "node:util";
import { attempt } from "@gel-watch/files";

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
  /** What follows in turn for one descriptor goes out with one write. */
  readonly #queue: { descriptor: number; parts: Buffer[] }[] = [];
  readonly #broken = new Set<number>();
  #bytes = 0;
  #atOnce = false;
  #waiters: (() => void)[] = [];

  write(descriptor: number, data: string | Buffer): void {
    if (data.length === 0 || this.#broken.has(descriptor)) return;
    const bytes = typeof data === "string" ? Buffer.from(data) : data;
    if (this.#atOnce && this.#bytes === 0 && writeAtOnce(descriptor, bytes)) return;
    if (this.#bytes === 0) queueMicrotask(() => this.#writeQueued());
    this.#bytes += bytes.length;
    const last = this.#queue.at(-1);
    if (last?.descriptor === descriptor) last.parts.push(bytes);
    else this.#queue.push({ descriptor, parts: [bytes] });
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
    while (this.#bytes > 0) {
      const moved = this.#nextWrite().then(() => true);
      if (!(await (stalledMs === undefined ? moved : Promise.race([moved, Bun.sleep(stalledMs)])))) return;
    }
  }

  #nextWrite(): Promise<void> {
    return new Promise((resolve) => this.#waiters.push(resolve));
  }

  async #writeQueued(): Promise<void> {
    for (let next = this.#queue.shift(); next; next = this.#queue.shift()) {
      for (let bytes = Buffer.concat(next.parts); bytes.length > 0; ) {
        const taken = await this.#writeSome(next.descriptor, bytes);
        bytes = bytes.subarray(taken);
        this.#bytes -= taken;
        for (const resolve of this.#waiters.splice(0)) resolve();
      }
    }
  }

  /** Returns how many bytes are done with. After an error, that is all of them. */
  async #writeSome(descriptor: number, bytes: Buffer, retryMs = 1): Promise<number> {
    try {
      return (await promisify(write)(descriptor, bytes)).bytesWritten;
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      if (code === "EAGAIN" || code === "EINTR") {
        await Bun.sleep(retryMs);
        return this.#writeSome(descriptor, bytes, Math.min(2 * retryMs, LONGEST_RETRY_MS));
      }
      const isNews = !this.#broken.has(descriptor) && descriptor !== 2;
      this.#broken.add(descriptor);
      if (isNews) this.onBroken?.(code ?? message);
      return bytes.length;
    }
  }
}

function writeAtOnce(descriptor: number, bytes: Buffer): boolean {
  // A write of this size is all or nothing.
  return bytes.length <= 512 && attempt(() => writeSync(descriptor, bytes)) === bytes.length;
}

export const writer = new Writer();

export function printJson(data: unknown): void {
  writer.write(1, `${JSON.stringify(data)}\n`);
}
