import type { Notice, RunStatus } from "@gel-watch/events";
import type { PrintedError } from "@gel-watch/generators";
import { wholeSeconds } from "@gel-watch/text";
import { startAwakeTimer } from "./awake-timer.ts";
import { acceptsConnections, isStillOpen, untilPort } from "./port.ts";
import type { ServiceSpec } from "./run.ts";

/** A service that is not ready, and has printed nothing for this long, gets a notice. */
const SILENCE_MS = 15_000;
/** The script may itself end the program that holds its port, so that gets a moment. */
const FREE_WITHIN_MS = 5000;
/** A server may close its port to restart itself. */
const BACK_WITHIN_MS = 4000;
const CHECK_EVERY_MS = 1000;

interface RunActions {
  /** Called when it is ready for the first time. */
  announceReady(): void;
  fail(message: string): void;
  notice(code: Notice["code"], message: string): void;
}

/** Knows whether a service serves, from its start to its end. */
export class ServiceRun {
  readonly #spec: ServiceSpec;
  readonly #run: RunActions;
  readonly #ended = new AbortController();
  /** Its `ready-port`, while that is known to be open. */
  #openPort?: number;
  #state: "starting" | "serving" | "port-closed" = "starting";
  #silence: "no-output" | "some-output" | "told" = "no-output";
  #cancelSilence?: () => void;

  constructor(spec: ServiceSpec, run: RunActions) {
    this.#spec = spec;
    this.#run = run;
  }

  /** Await it before the script starts: a port that is open by then is another program's, and counts only once it has closed. */
  async prepare(): Promise<void> {
    const { readyPort: port } = this.#spec;
    if (port !== undefined) void this.#followPort(port, await acceptsConnections(port));
  }

  started(): void {
    if (this.#spec.readyPattern === undefined && this.#spec.readyPort === undefined) this.markReady();
    else this.#awaitSilence();
  }

  printed(): void {
    if (this.#silence === "told") return;
    this.#silence = "some-output";
    this.#awaitSilence();
  }

  markReady(): void {
    if (this.#state === "serving" || this.#ended.signal.aborted) return;
    const isFirst = this.#state === "starting";
    this.#state = "serving";
    this.#cancelSilence?.();
    this.#spec.onReady();
    if (isFirst) this.#run.announceReady();
  }

  /** Resolves when it is known whether the port is still open. */
  async check(): Promise<void> {
    const port = this.#openPort;
    if (port === undefined || (await isStillOpen(port)) || this.#openPort === undefined) return;
    [this.#openPort, this.#state] = [undefined, "port-closed"];
    this.#spec.onUnready();
    const late = `port ${port} has been closed for ${wholeSeconds(BACK_WITHIN_MS)}, though the script still ran. If it restarts its server by itself, use ready-pattern in place of ready-port.`;
    void this.#failAfter(BACK_WITHIN_MS, late, this.#untilOpen(port));
  }

  /** From now on it cannot become ready. */
  end(): void {
    this.#ended.abort();
    this.#openPort = undefined;
    this.#cancelSilence?.();
  }

  /** For a run that has failed with no error in its output. */
  whyFailed(status: RunStatus, exitCode: number | null): PrintedError[] {
    if (status === "timeout") return [{ message: `the service did not get ready: ${this.#missingSigns()}` }];
    if (exitCode !== 0) return [];
    return [{ message: "the service ended by itself. Keep it in the foreground, or remove service = true." }];
  }

  /** A wrapper such as `npm run` can outlive the server in it, so the port is checked for as long as the script runs. */
  async #followPort(port: number, isTaken: boolean): Promise<void> {
    const { signal } = this.#ended;
    if (isTaken && !signal.aborted) {
      const taken = `another program is listening on port ${port}`;
      this.#run.notice("port-taken", `${taken}. Stop that program, or change ready-port.`);
      await this.#failAfter(FREE_WITHIN_MS, taken, untilPort(port, "closed", signal));
    }
    await this.#untilOpen(port);
    const timer = setInterval(() => (signal.aborted ? clearInterval(timer) : this.check()), CHECK_EVERY_MS).unref();
  }

  async #untilOpen(port: number): Promise<void> {
    await untilPort(port, "open", this.#ended.signal);
    if (!this.#ended.signal.aborted) this.#openPort = port;
    this.markReady();
  }

  #failAfter(ms: number, message: string, unless: Promise<void>): Promise<void> {
    return unless.finally(startAwakeTimer(ms, () => this.#ended.signal.aborted || this.#run.fail(message)));
  }

  #awaitSilence(): void {
    this.#cancelSilence?.();
    if (this.#state !== "starting" || this.#ended.signal.aborted) return;
    this.#cancelSilence = startAwakeTimer(SILENCE_MS, () => {
      const message = `it is not ready, and has been silent for ${wholeSeconds(SILENCE_MS)}: ${this.#missingSigns()}.`;
      this.#run.notice("service-silent", `${message} ${this.#likelyCause()}`);
      this.#silence = "told";
    });
  }

  #missingSigns(): string {
    const { readyPattern, readyPort } = this.#spec;
    const noLine = readyPattern === undefined ? [] : ["no line matched ready-pattern"];
    const noPort = readyPort === undefined ? [] : [`port ${readyPort} accepted no connection`];
    return [...noLine, ...noPort].join(", and ");
  }

  #likelyCause(): string {
    if (this.#spec.readyPattern === undefined)
      return "Check that ready-port is the port that it listens on, on loopback.";
    const buffering =
      "Python and some others keep their output back where it goes to a pipe: put PYTHONUNBUFFERED=1 before the command, or use ready-port.";
    return this.#silence === "no-output" ? buffering : `Compare the pattern with what it has printed. ${buffering}`;
  }
}
