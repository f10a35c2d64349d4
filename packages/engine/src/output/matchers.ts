import { ownProgram } from "@gel-watch/runner";
import type { Subprocess } from "bun";

/** Runs share these processes. A pattern that gets stuck holds one for a quarter of a second. */
const MOST_PROCESSES = 8;
/** A service that is ready, or quiet, should not keep a process for the rest of the day. */
const IDLE_MS = 5000;

export interface Question {
  source: string;
  flags: string;
  lines: string;
  /** The search ends after this many matches. */
  most: number;
}

export interface Match {
  line: string;
  groups: Record<string, string | undefined>;
}

export type Answer = { matches: Match[] } | { failure: "too-slow" | "crashed" };

/** One running `matcher-main.ts`. It takes one question at a time. */
class Matcher {
  readonly #child: Subprocess<"pipe", "pipe", "ignore">;
  readonly #ended: Promise<void>;
  #onAnswer?: (answer: Answer) => void;
  alive = true;
  idleTimer?: Timer;

  constructor() {
    this.#child = Bun.spawn([...ownProgram("matcher", import.meta.url), String(process.pid)], {
      env: { LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH, SystemRoot: process.env.SystemRoot },
      stdio: ["pipe", "pipe", "ignore"],
      cwd: "/",
      // Ctrl-C and Ctrl-Z are meant for gel-watch, which knows whether an answer is still needed.
      detached: process.platform !== "win32",
    });
    this.#ended = this.#readAnswers();
  }

  ask(question: Question): Promise<Answer> {
    return new Promise((resolve) => {
      this.#onAnswer = resolve;
      this.#send(question).catch(() => this.end());
    });
  }

  end(): Promise<void> {
    this.alive = false;
    clearTimeout(this.idleTimer);
    this.#child.kill("SIGKILL");
    return this.#ended;
  }

  async #send(question: Question): Promise<void> {
    await this.#child.stdin.write(`${JSON.stringify(question)}\n`);
    await this.#child.stdin.flush();
  }

  async #readAnswers(): Promise<void> {
    const decoder = new TextDecoder();
    let text = "";
    try {
      for await (const bytes of this.#child.stdout) {
        text += decoder.decode(bytes, { stream: true });
        if (!text.endsWith("\n")) continue;
        const answer: Answer = JSON.parse(text);
        text = "";
        if ("failure" in answer) this.alive = false;
        this.#onAnswer?.(answer);
      }
      await this.#child.stdin.end();
    } catch {
      this.#child.kill("SIGKILL");
    }
    this.alive = false;
    this.#onAnswer?.({ failure: "crashed" });
  }
}

/** Matches users' patterns in processes of their own, which last no longer than the runs that use them. */
export class Matchers {
  readonly #idle = new Set<Matcher>();
  readonly #waiting: (() => void)[] = [];
  #busy = 0;
  #users = 0;

  /** A run calls this before its first question, and what it returns after its last answer. */
  use(): () => Promise<unknown> {
    this.#users++;
    return async () => --this.#users === 0 && Promise.all([...this.#idle].map((matcher) => this.#end(matcher)));
  }

  /** Never rejects. After an abort the answer means nothing. */
  async ask(question: Question, signal: AbortSignal): Promise<Answer> {
    if (this.#busy < MOST_PROCESSES) this.#busy++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return signal.aborted ? { matches: [] } : await this.#askOne(question, signal);
    } catch {
      // The system is out of processes or descriptors.
      return { failure: "crashed" };
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#busy--;
    }
  }

  async #askOne(question: Question, signal: AbortSignal): Promise<Answer> {
    const matcher = [...this.#idle].findLast(({ alive }) => alive) ?? new Matcher();
    this.#idle.delete(matcher);
    clearTimeout(matcher.idleTimer);
    const end = (): void => void matcher.end();
    signal.addEventListener("abort", end);
    const answer = await matcher.ask(question);
    signal.removeEventListener("abort", end);
    if (matcher.alive) {
      this.#idle.add(matcher);
      matcher.idleTimer = setTimeout(() => this.#end(matcher), IDLE_MS);
    } else await matcher.end();
    return answer;
  }

  #end(matcher: Matcher): Promise<void> {
    this.#idle.delete(matcher);
    return matcher.end();
  }
}
