import type { Run } from "@gel-watch/engine";
import type { Chunk } from "@gel-watch/runner";
import { wholeSeconds } from "@gel-watch/text";

/** A step that is over by then is not worth a line. */
const FIRST_LINE_MS = 3000;
const NEXT_LINE_MS = 10_000;

/** Tells what a run is doing while that takes long. */
export class Progress {
  readonly #run: Pick<Run, "print">;
  readonly #stream: Chunk["stream"];
  readonly #startedAt = performance.now();
  readonly #steps = new Set<string>();
  #timer?: Timer;

  constructor(run: Pick<Run, "print">, stream: Chunk["stream"] = "stdout") {
    this.#run = run;
    this.#stream = stream;
  }

  say(line: string): void {
    void this.#run.print([{ stream: this.#stream, text: `${line}\n` }]);
  }

  /** Steps that run side by side share a line. */
  async step<Result>(name: string, work: Promise<Result>): Promise<Result> {
    if (this.#steps.size === 0) this.#tellAfter(FIRST_LINE_MS);
    this.#steps.add(name);
    return work.finally(() => {
      this.#steps.delete(name);
      if (this.#steps.size === 0) clearTimeout(this.#timer);
    });
  }

  #tellAfter(delayMs: number): void {
    this.#timer = setTimeout(() => {
      this.say(`${[...this.#steps].join(" and ")}… ${wholeSeconds(performance.now() - this.#startedAt)}`);
      this.#tellAfter(NEXT_LINE_MS);
    }, delayMs);
  }
}
