import type { Socket, SocketHandler } from "bun";

const NEWLINE = 10;

export interface LineListener {
  onLine(line: string): void;
  /** All that was sent has been taken. */
  onDrain?(): void;
  onClose(): void;
}

/** Lines over one of Bun's sockets, which takes only as many bytes as it has room for. */
export class LineSocket {
  listener?: LineListener;
  readonly #socket: Socket<LineSocket>;
  readonly #longestLine: number;
  readonly #unsent: Buffer[] = [];
  #unsentBytes = 0;
  /** The start of a line whose end is still to come. */
  #partial: Buffer[] = [];
  #ending = false;

  /** The other side is dropped if it sends a line of more than `longestLine` bytes. */
  constructor(socket: Socket<LineSocket>, longestLine = Number.POSITIVE_INFINITY) {
    this.#socket = socket;
    this.#longestLine = longestLine;
    socket.data = this;
  }

  /** Handlers for `Bun.listen` and `Bun.connect`. `open` has to make a `LineSocket` of each socket. */
  static handlers(open: (socket: Socket<LineSocket>) => void): SocketHandler<LineSocket> {
    return {
      open,
      data: ({ data: own }, bytes) => own.#receive(bytes),
      drain: ({ data: own }) => {
        own.#flush();
        own.listener?.onDrain?.();
      },
      close: ({ data: own }) => own?.listener?.onClose(),
      // A `close` follows every error.
      error() {},
    };
  }

  get unsentBytes(): number {
    return this.#unsentBytes;
  }

  send(line: string): void {
    const bytes = Buffer.from(`${line}\n`);
    this.#unsentBytes += bytes.length;
    if (this.#unsent.push(bytes) === 1) this.#flush();
  }

  /** Closes once all is sent. */
  end(): void {
    this.#ending = true;
    this.#flush();
  }

  /** Closes now. */
  terminate(): void {
    this.#socket.terminate();
  }

  setReading(reading: boolean): void {
    if (reading) this.#socket.resume();
    else this.#socket.pause();
  }

  #flush(): void {
    for (let bytes = this.#unsent[0]; bytes; bytes = this.#unsent[0]) {
      const written = Math.max(0, this.#socket.write(bytes));
      this.#unsentBytes -= written;
      if (written < bytes.length) {
        this.#unsent[0] = bytes.subarray(written);
        return;
      }
      this.#unsent.shift();
    }
    if (this.#ending) this.#socket.end();
  }

  #receive(bytes: Buffer): void {
    let start = 0;
    for (let end = bytes.indexOf(NEWLINE); end >= 0; end = bytes.indexOf(NEWLINE, start)) {
      const line = Buffer.concat([...this.#partial, bytes.subarray(start, end)]).toString();
      this.#partial = [];
      start = end + 1;
      this.listener?.onLine(line);
    }
    if (start < bytes.length) this.#partial.push(Buffer.from(bytes.subarray(start)));
    if (this.#partial.reduce((sum, { length }) => sum + length, 0) > this.#longestLine) this.terminate();
  }
}
