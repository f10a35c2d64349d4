import type { Chunk, Stream } from "./protocol.ts";

/** The most that one chunk's text takes as UTF-8. */
const CHUNK_BYTES = 64 * 1024;
/** With this much unsent, reading stops, the pipe fills and the script waits. */
const MOST_UNSENT_BYTES = 256 * 1024;

/** One run's output on its way out of the worker. One message is in flight at a time; what comes meanwhile is joined. */
export class OutputBuffer {
  readonly #send: (chunks: Chunk[]) => void;
  #chunks: Chunk[] = [];
  #lastBytes = 0;
  #bytes = 0;
  #inFlight = false;
  #unlimited = false;
  #waiters: (() => void)[] = [];

  constructor(send: (chunks: Chunk[]) => void) {
    this.#send = send;
  }

  /** Returns a promise when the caller should wait before it reads on. */
  add(stream: Stream, text: string): Promise<void> | undefined {
    this.#append(stream, text);
    if (!this.#inFlight) this.flush();
    if (this.#bytes < MOST_UNSENT_BYTES || this.#unlimited) return undefined;
    return new Promise((resolve) => this.#waiters.push(resolve));
  }

  /** Sends what there is, and lets the readers go on. */
  flush(): void {
    this.#inFlight = this.#chunks.length > 0;
    if (this.#inFlight) this.#send(this.#chunks);
    this.#chunks = [];
    this.#bytes = 0;
    for (const resolve of this.#waiters.splice(0)) resolve();
  }

  /** The process has ended. What it left in its pipes is little, and its run must not wait on a slow reader. */
  stopLimiting(): void {
    this.#unlimited = true;
    this.flush();
  }

  #append(stream: Stream, text: string): void {
    const bytes = Buffer.byteLength(text);
    if (bytes === 0) return;
    if (bytes > CHUNK_BYTES) {
      const middle = text.length >> 1;
      // The cut must not fall between the two halves of a surrogate pair.
      const cut = (text.charCodeAt(middle) & 0xfc00) === 0xdc00 ? middle + 1 : middle;
      this.#append(stream, text.slice(0, cut));
      this.#append(stream, text.slice(cut));
      return;
    }
    const last = this.#chunks.at(-1);
    this.#bytes += bytes;
    if (last?.stream === stream && this.#lastBytes + bytes <= CHUNK_BYTES) {
      last.text += text;
      this.#lastBytes += bytes;
    } else {
      this.#chunks.push({ stream, text });
      this.#lastBytes = bytes;
    }
  }
}
