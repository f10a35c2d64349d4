import type { Run } from "@gel-watch/engine";
import { wholeSeconds } from "@gel-watch/text";

/** A step that is over by then is not worth a line. */
const FIRST_LINE_MS = 3000;
const NEXT_LINE_MS = 10_000;

/** Tells what a run is doing while that takes long. */
export class Progress {
  readonly #run: Pick<Run, "print">;
  readonly #startedAt = performance.now();

  constructor(run: Pick<Run, "print">) {
    this.#run = run;
  }

  say(line: string): void {
    void this.#run.print([{ stream: "stdout", text: `${line}\n` }]);
  }

  async step<Result>(name: string, work: Promise<Result>): Promise<Result> {
    const tell = (): void => {
      this.say(`${name}… ${wholeSeconds(performance.now() - this.#startedAt)}`);
      timer = setTimeout(tell, NEXT_LINE_MS);
    };
    let timer = setTimeout(tell, FIRST_LINE_MS);
    return work.finally(() => clearTimeout(timer));
  }
}
