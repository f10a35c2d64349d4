import type { StopReason } from "@gel-watch/events";
import { ignoresSignal } from "@gel-watch/runner";
import { printProblems } from "../output/problems.ts";
import { writer } from "../output/writer.ts";
import { failForStdout, internalError, readerHasGone } from "./failures.ts";

const SIGNALS = { SIGHUP: 1, SIGINT: 2, SIGQUIT: 3, SIGTERM: 15 } as const;
/** One Ctrl-C can arrive twice: from the terminal, and passed on by the launcher that started us. */
const REPEAT_MS = 100;

export interface StopRequest {
  reason: StopReason;
  status: number;
}

/** Turns signals, a broken stdout and uncaught errors into one request to end. The first of them sets the exit status. */
export class Shutdown {
  readonly requested: Promise<StopRequest>;
  readonly #controller = new AbortController();
  #firstSignalAt?: number;

  /** `onSecondSignal` is called for a second Ctrl-C. */
  constructor(onSecondSignal: () => void) {
    this.requested = new Promise((resolve) => this.signal.addEventListener("abort", () => resolve(this.signal.reason)));
    for (const [name, number] of Object.entries(SIGNALS)) {
      if (name === "SIGHUP" && ignoresSignal(name)) continue;
      process.on(name, () => {
        this.#firstSignalAt ??= performance.now();
        if (name !== "SIGHUP" && performance.now() - this.#firstSignalAt > REPEAT_MS) onSecondSignal();
        this.request("signal", 128 + number);
      });
    }
    writer.onBroken = (code) => {
      if (this.signal.aborted) return;
      if (readerHasGone(code))
        printProblems("warning", [{ message: "stdout was closed, so gel-watch stops", remedy: "" }]);
      this.request("error", failForStdout(code));
    };
    for (const fault of ["uncaughtException", "unhandledRejection"]) {
      process.on(fault, (error) => {
        printProblems("error", [internalError(error)]);
        process.exitCode = 1;
        this.request("error", 1);
      });
    }
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  request(reason: StopReason, status: number): void {
    this.#controller.abort({ reason, status } satisfies StopRequest);
  }
}
