import { addAbortListener } from "node:events";
import { ownProgram } from "@gel-watch/runner";
import { linesOf } from "@gel-watch/text";
import type { Subprocess } from "bun";

/** A service that is ready, or quiet, should not keep a process for the rest of the day. */
const IDLE_MS = 5000;

export interface MatchRequest {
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

export type MatchResult = { matches: Match[] } | { failure: "too-slow" | "crashed" };

const matchers = new Map<string, Matcher>();

/** Matches a user's pattern in a process of its own, so that a slow one holds up nothing else. Never rejects. */
export function matchLines(request: MatchRequest, signal: AbortSignal): Promise<MatchResult> {
  return matchers.getOrInsertComputed(request.source, () => new Matcher()).match(request, signal);
}

/** One `matcher-main.ts`, which takes one request at a time, and ends when its input closes. */
class Matcher {
  #running?: { child: Subprocess<"pipe", "pipe", "ignore">; results: AsyncIterator<string> };
  #previous: Promise<unknown> = Promise.resolve();
  #idleTimer?: Timer;

  /** After an abort the result means nothing. */
  match(request: MatchRequest, signal: AbortSignal): Promise<MatchResult> {
    const result = this.#previous.then(async (): Promise<MatchResult> => {
      if (signal.aborted) return { matches: [] };
      clearTimeout(this.#idleTimer);
      using _listener = addAbortListener(signal, () => this.#stop());
      const found = await this.#ask(request).catch(() => ({ failure: "crashed" }) as const);
      if ("failure" in found) this.#stop();
      this.#idleTimer = setTimeout(() => this.#stop(), IDLE_MS).unref();
      return found;
    });
    this.#previous = result;
    return result;
  }

  async #ask(request: MatchRequest): Promise<MatchResult> {
    if (!this.#running || this.#running.child.killed) {
      const child = Bun.spawn([...ownProgram("matcher", import.meta.url), String(process.pid)], {
        env: { LD_LIBRARY_PATH: process.env.LD_LIBRARY_PATH, SystemRoot: process.env.SystemRoot },
        stdio: ["pipe", "pipe", "ignore"],
        cwd: "/",
        // Ctrl-C and Ctrl-Z are meant for gel-watch, which knows whether a result is still needed.
        detached: process.platform !== "win32",
      });
      this.#running = { child, results: linesOf(child.stdout) };
    }
    const { child, results } = this.#running;
    await child.stdin.write(`${JSON.stringify(request)}\n`);
    await child.stdin.flush();
    return JSON.parse((await results.next()).value);
  }

  #stop(): void {
    this.#running?.child.kill("SIGKILL");
    this.#running = undefined;
  }
}
