import { closeSync, constants, openSync, writeFileSync } from "node:fs";
import { scratch } from "./workshop.ts";

const GIVE_UP_MS = 10_000;

/** A named pipe that a script writes to with a shell builtin, which marks the moment of its first command. */
export class Bell {
  readonly script: string;
  readonly rings: number[] = [];
  readonly #giveUpMs: number;
  readonly #descriptor: number;
  readonly #reader: ReadableStreamDefaultReader;
  #wake?: () => void;

  constructor(giveUpMs = GIVE_UP_MS) {
    this.#giveUpMs = giveUpMs;
    const path = `${scratch}/bell-${crypto.randomUUID()}`;
    Bun.spawnSync(["mkfifo", path]);
    this.script = `echo >${path}`;
    this.#descriptor = openSync(path, constants.O_RDWR | constants.O_NONBLOCK);
    this.#reader = Bun.file(this.#descriptor).stream().getReader() as ReadableStreamDefaultReader;
    void this.#listen();
  }

  /** The time of the next ring. */
  async next(): Promise<number> {
    const count = this.rings.length;
    await new Promise<void>((resolve) => {
      this.#wake = resolve;
      setTimeout(resolve, this.#giveUpMs).unref();
    });
    return this.rings[count] ?? Number.POSITIVE_INFINITY;
  }

  /** Saves a file, and pauses after the ring. Returns how long the save took to start the script. */
  async timeSave(file: string, pauseMs: number): Promise<number> {
    const savedAt = performance.now();
    writeFileSync(file, `select ${savedAt};\n`);
    const rungAt = await this.next();
    await Bun.sleep(pauseMs);
    return rungAt - savedAt;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#reader.cancel();
    closeSync(this.#descriptor);
  }

  async #listen(): Promise<void> {
    while (!(await this.#reader.read()).done) {
      this.rings.push(performance.now());
      this.#wake?.();
    }
  }
}
