import { createInterface } from "node:readline";
import { isatty } from "node:tty";
import { visible } from "../output/terminal.ts";
import { writer } from "../output/writer.ts";

/** A point on which the project's files allow two readings. */
export interface Doubt {
  /** What is known, as a sentence. */
  facts: string;
  question: string;
  /** The likelier answer. */
  assumed: boolean;
  /** What is said in place of the question where nobody can be asked. */
  assumption: string;
}

/** What `init` tells the user while it plans, and what it asks. */
export class Conversation implements Disposable {
  readonly #mayAsk: boolean;
  #answers?: AsyncIterator<string>;

  constructor(mayAsk: boolean) {
    this.#mayAsk = mayAsk && isatty(0) && isatty(1);
  }

  say(line: string): void {
    writer.write(1, `${visible(line)}\n`);
  }

  /** Asks at a terminal, and otherwise says what it assumes. Enter alone, or the end of the input, takes the assumed answer. */
  async decide({ facts, question, assumed, assumption }: Doubt): Promise<boolean> {
    this.say(this.#mayAsk ? facts : `${facts} ${assumption}`);
    if (!this.#mayAsk) return assumed;
    this.#answers ??= createInterface({ input: process.stdin, terminal: false })[Symbol.asyncIterator]();
    for (;;) {
      writer.write(1, `  ${visible(question)} ${assumed ? "[Y/n]" : "[y/N]"} `);
      await writer.flush();
      const { done, value } = await this.#answers.next();
      if (done) this.say("");
      const answer = done ? "" : value.trim().toLowerCase();
      if (/^(|y|yes|n|no)$/.test(answer)) return answer === "" ? assumed : answer.startsWith("y");
    }
  }

  [Symbol.dispose](): void {
    if (this.#answers) process.stdin.pause();
  }
}
