import { closeSync, constants, openSync, writeSync } from "node:fs";

const MOST_UNWRITTEN_BYTES = 10 * 1024 * 1024;
/** The wait before the next try doubles up to this, so a reader that has stalled costs next to nothing. */
const LONGEST_RETRY_MS = 500;
/** At exit, a reader that takes nothing for this long is not waited for. */
const STALLED_READER_MS = 1000;

/**
 * A logfile that is a named pipe or a device. A plain write to one blocks until it is read, and would stall watching
 * and the handling of signals. It is also kept open, because its reader takes a close for the end of the log.
 */
export class LogPipe {
  readonly #descriptor: number;
  readonly #unwritten: Buffer[] = [];
  #unwrittenBytes = 0;
  #retry?: Timer;

  /** Throws ENXIO for a pipe that nothing reads. */
  constructor(path: string) {
    this.#descriptor = openSync(path, constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
    process.once("exit", this.#finish);
  }

  /** Returns whether the bytes were taken, which they are unless the reader is far behind. Throws if it has gone. */
  write(bytes: Buffer): boolean {
    this.#flush();
    if (this.#unwrittenBytes > MOST_UNWRITTEN_BYTES) return false;
    this.#unwritten.push(bytes);
    this.#unwrittenBytes += bytes.length;
    this.#flush();
    this.#retryAfter(1);
    return true;
  }

  close(): void {
    clearTimeout(this.#retry);
    process.off("exit", this.#finish);
    closeSync(this.#descriptor);
  }

  /** Writes as much as fits. Returns whether any did. */
  #flush(): boolean {
    const before = this.#unwrittenBytes;
    try {
      for (let bytes = this.#unwritten[0]; bytes; bytes = this.#unwritten[0]) {
        const written = writeSync(this.#descriptor, bytes);
        this.#unwrittenBytes -= written;
        if (written === bytes.length) this.#unwritten.shift();
        else this.#unwritten[0] = bytes.subarray(written);
      }
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") throw error;
    }
    return this.#unwrittenBytes < before;
  }

  #retryAfter(delay: number): void {
    clearTimeout(this.#retry);
    if (this.#unwritten.length === 0) return;
    this.#retry = setTimeout(() => {
      try {
        this.#retryAfter(this.#flush() ? 1 : Math.min(delay * 2, LONGEST_RETRY_MS));
      } catch {
        // The next `write` meets the same error, and has a caller to tell.
      }
    }, delay);
  }

  readonly #finish = (): void => {
    // After a signal, a reader that is slow but steady must not keep us for long either.
    const signalled = Number(process.exitCode) > 128;
    try {
      for (let since = performance.now(); this.#unwritten.length > 0; Bun.sleepSync(1)) {
        if (this.#flush() && !signalled) since = performance.now();
        if (performance.now() - since > STALLED_READER_MS) return;
      }
    } catch {
      // The reader has gone, and it is too late for a notice.
    }
  };
}
