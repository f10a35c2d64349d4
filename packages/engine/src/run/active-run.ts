import type { Diagnostic, EventStream, Notice, RunStatus, TerminalSize } from "@gel-watch/events";
import type { PrintedError } from "@gel-watch/generators";
import type { Chunk, Pool, Request } from "@gel-watch/runner";
import { duration } from "@gel-watch/text";
import { toDiagnostics } from "../output/diagnostic.ts";
import { OutputScanner } from "../output/scanner.ts";
import { startAwakeTimer } from "./awake-timer.ts";
import { toolsNotOnPath } from "./local-tools.ts";
import type { Run, RunResult, RunSpec, ServiceSpec } from "./run.ts";
import { ServiceRun } from "./service-run.ts";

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
  readonly service?: ServiceRun;
  readonly #number: number;
  readonly #spec: RunSpec;
  readonly #resources: Resources;
  /** Its reason is the run's status. */
  readonly #stop = new AbortController();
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
    this.service = spec.service && this.#serviceRun(spec.service);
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
    this.service?.end();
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
    const { kind, stopTimeoutMs } = this.#spec;
    const { signal, service } = this;
    const backlog = signal.aborted ? undefined : events.backlog(SLOW_STARTS_BYTES);
    if (backlog) await Promise.race([backlog, new Promise((resolve) => signal.addEventListener("abort", resolve))]);
    // What the last copy left in the background could still hold the port.
    if (service && request.replaces !== undefined) await pool.endBackground(request.replaces);
    if (service) await service.prepare();

    const scanner = kind === "rule" || kind === "hook" ? this.#addScanner(request.cwd) : undefined;
    const onOutput = async (chunks: Chunk[]): Promise<void> => {
      service?.printed();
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
    service?.started();
    const exit = await running;
    service?.end();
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
    if (this.service && errors.length === 0) errors.push(...this.service.whyFailed(status, result.exitCode));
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
      onReadyLine: () => this.service?.markReady(),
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

  #serviceRun(spec: ServiceSpec): ServiceRun {
    return new ServiceRun(spec, {
      announceReady: () => {
        this.#cancelTimeout?.();
        for (const scanner of this.#scanners) scanner.stopSeekingReady();
        this.#resources.events.emit({ type: "run.ready", run: this.#number, name: this.#spec.name });
      },
      fail: (message) => {
        this.#ownErrors.push({ message });
        this.stop("failed");
      },
      notice: (code, message) => this.#notice("warning", code, message),
    });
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
