import type { Diagnostic, EventStream, Notice, RunStatus, TerminalSize } from "@gel-watch/events";
import type { PrintedError } from "@gel-watch/generators";
import type { Chunk, Exit, Pool, Request } from "@gel-watch/runner";
import { duration } from "@gel-watch/text";
import { toDiagnostics } from "../output/diagnostic.ts";
import { OutputScanner } from "../output/scanner.ts";
import { startAwakeTimer } from "./awake-timer.ts";
import { toolsNotOnPath } from "./local-tools.ts";
import { watchReadyPort } from "./ready-port.ts";
import type { Run, RunResult, RunSpec } from "./run.ts";

/** With this much unwritten, a script's output waits, and in time so does the script. */
const SLOW_OUTPUT_BYTES = 1024 * 1024;
/** Short runs never fill a pipe, so enough of them would pile up without end. With this much, no script starts. */
const SLOW_STARTS_BYTES = 12 * 1024 * 1024;

interface Resources {
  events: EventStream;
  pool: Pool;
  /** The size of the run's terminal, if it has one. */
  terminal: TerminalSize | undefined;
  env: Request["env"];
}

/** A run from its start to its verdict. */
export class ActiveRun implements Run {
  readonly #number: number;
  readonly #spec: RunSpec;
  readonly #resources: Resources;
  /** Its reason is the run's status. */
  readonly #stop = new AbortController();
  /** Aborted when a service is ready, and when it no longer can be. */
  readonly #awaitingReady = new AbortController();
  readonly #cancelTimeout?: () => void;
  /** One for each process of a rule or a hook. */
  readonly #scanners: OutputScanner[] = [];
  /** Reasons for a failure that the output does not give. */
  readonly #ownErrors: PrintedError[] = [];
  #outputFailed = false;
  #root = "";

  constructor(number: number, spec: RunSpec, resources: Resources) {
    this.#number = number;
    this.#spec = spec;
    this.#resources = resources;
    if (spec.timeoutMs !== undefined) this.#cancelTimeout = startAwakeTimer(spec.timeoutMs, () => this.stop("timeout"));
  }

  get task(): string | undefined {
    return this.#spec.task;
  }

  get signal(): AbortSignal {
    return this.#stop.signal;
  }

  /** Ends the run's processes. The first status that is given stands. */
  stop(status: Exclude<RunStatus, "ok">): void {
    this.#awaitingReady.abort();
    this.#stop.abort(status);
  }

  /** Whoever interprets the output has to know where its lines wrap. */
  resize(terminal: TerminalSize): void {
    if (Bun.deepEquals(terminal, this.#resources.terminal)) return;
    this.#resources.terminal = terminal;
    this.#resources.events.emit({ type: "run.resized", run: this.#number, name: this.#spec.name, terminal });
  }

  readonly print = async (chunks: Chunk[]): Promise<void> => {
    const { events } = this.#resources;
    const { name } = this.#spec;
    for (const { stream, text } of chunks) events.emit({ type: "run.output", run: this.#number, name, stream, text });
    await events.backlog(SLOW_OUTPUT_BYTES);
  };

  readonly execute: Run["execute"] = async (request) => {
    const { events, pool, env } = this.#resources;
    const { kind, stopTimeoutMs, service } = this.#spec;
    const { signal } = this;
    const backlog = signal.aborted ? undefined : events.backlog(SLOW_STARTS_BYTES);
    if (backlog) await Promise.race([backlog, new Promise((resolve) => signal.addEventListener("abort", resolve))]);
    if (service?.readyPort !== undefined) {
      // What the last copy left in the background could still hold the port.
      if (request.replaces !== undefined) await pool.endBackground(request.replaces);
      await this.#watchPort(service.readyPort);
    }

    const scanner = kind === "rule" || kind === "hook" ? this.#addScanner(request.cwd) : undefined;
    const onOutput = async (chunks: Chunk[]): Promise<void> => {
      await Promise.all([(request.onOutput ?? this.print)(chunks), scanner?.read(chunks)]);
    };
    const running = pool.run({
      env,
      stopTimeoutMs,
      keepStdinOpen: service !== undefined,
      ...request,
      onOutput,
      signal,
    });
    if (service && service.readyPattern === undefined && service.readyPort === undefined) this.#becomeReady();
    const exit = await running;
    this.#awaitingReady.abort();
    await scanner?.end();
    if (scanner && exit.exitCode === 127) this.#ownErrors.push(...toolsNotOnPath(scanner.lastWords, request.cwd));
    if (exit.fault) this.#notice("error", exit.fault.code, exit.fault.message);
    if (exit.killed) this.#tellOfKill();
    return exit;
  };

  /** Called once, when the work is over. */
  conclude(result: RunResult): { status: RunStatus; diagnostics: Diagnostic[] } {
    this.#cancelTimeout?.();
    const status = this.#status(result);
    if (result.diagnostic) return { status, diagnostics: [result.diagnostic] };
    if (status === "ok" || status === "cancelled") return { status, diagnostics: [] };
    const errors = [...this.#ownErrors, ...this.#scanners.flatMap((scanner) => scanner.errors())];
    if (this.#spec.service && errors.length === 0) errors.push(...this.#whyServiceFailed(status, result));
    return { status, diagnostics: toDiagnostics(errors, this.#root) };
  }

  #status({ exitCode, migration }: RunResult): RunStatus {
    if (this.signal.aborted) return this.signal.reason;
    if (migration?.reason) return "held";
    return exitCode === 0 && !this.#outputFailed && !this.#spec.service ? "ok" : "failed";
  }

  #addScanner(root: string): OutputScanner {
    const { errorPattern, service } = this.#spec;
    const scanner = new OutputScanner({
      root,
      errorPattern,
      service,
      signal: this.signal,
      onReadyLine: () => this.#becomeReady(),
      onError: () => {
        this.#outputFailed = true;
        // A service would never end by itself, and so would go on looking healthy.
        if (service) this.stop("failed");
      },
      onPatternFailed: (message) => {
        this.#ownErrors.push({ message });
        this.#notice("error", "pattern-failed", message);
      },
    });
    this.#root = root;
    this.#scanners.push(scanner);
    return scanner;
  }

  #watchPort(port: number): Promise<void> {
    const taken = `another program is listening on port ${port}`;
    return watchReadyPort(port, this.#awaitingReady.signal, {
      onReady: () => this.#becomeReady(),
      onTaken: () => this.#notice("warning", "port-taken", `${taken}. Stop that program, or change ready-port.`),
      onStillTaken: () => {
        this.#ownErrors.push({ message: taken });
        this.stop("failed");
      },
    });
  }

  #becomeReady(): void {
    if (this.#awaitingReady.signal.aborted) return;
    this.#awaitingReady.abort();
    this.#cancelTimeout?.();
    for (const scanner of this.#scanners) scanner.stopSeekingReady();
    this.#spec.service?.onReady();
    this.#resources.events.emit({ type: "run.ready", run: this.#number, name: this.#spec.name });
  }

  #whyServiceFailed(status: RunStatus, { exitCode }: Exit): PrintedError[] {
    const { readyPattern, readyPort } = this.#spec.service ?? {};
    if (status === "timeout") {
      const noLine = readyPattern === undefined ? [] : ["no line matched ready-pattern"];
      const noPort = readyPort === undefined ? [] : [`port ${readyPort} accepted no connection`];
      return [{ message: `the service did not get ready: ${[...noLine, ...noPort].join(", and ")}` }];
    }
    if (exitCode !== 0) return [];
    return [{ message: "the service ended by itself. Keep it in the foreground, or remove service = true." }];
  }

  #tellOfKill(): void {
    const { kind, stopTimeoutMs } = this.#spec;
    const when = stopTimeoutMs === undefined ? "" : ` ${duration(stopTimeoutMs)}`;
    const remedy = kind === "rule" ? " If it needs longer to clean up, raise the rule's stop-timeout." : "";
    this.#notice("warning", "script-killed", `it was still running${when} after SIGTERM, and was killed.${remedy}`);
  }

  #notice(level: Notice["level"], code: Notice["code"], message: string): void {
    this.#resources.events.notice(level, code, `${this.#spec.name}: ${message}`);
  }
}
