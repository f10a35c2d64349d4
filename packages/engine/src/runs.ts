import { addAbortListener } from "node:events";
import { constants } from "node:os";
import type { EventStream, RunFinished, RunStatus, TerminalSize } from "@gel-watch/events";
import type { Exit, Pool, Request } from "@gel-watch/runner";
import { ActiveRun } from "./run/active-run.ts";
import type { Run, RunResult, RunSpec } from "./run/run.ts";

const LISTED_PATHS = 100;

/** How a process or a run ended, as a shell would put it. For a run, it is 0 only if the status is "ok". */
export function exitStatus(ended: Pick<Exit, "exitCode" | "signal"> & { status?: RunStatus }): number {
  const { exitCode, signal, status = "ok" } = ended;
  if (exitCode === 0 && status !== "ok") return 1;
  const number: number | undefined = constants.signals[signal as NodeJS.Signals];
  return exitCode ?? (number === undefined ? 1 : 128 + number);
}

/** Numbers every run, and tells the event stream of its start, its output and its end. */
export class Runs {
  readonly events: EventStream;
  readonly pool: Pool;
  /** The size that a script's terminal should have; `undefined` when our own output is not a terminal. */
  readonly terminal: (name: string) => TerminalSize | undefined;
  /** Changes to the environment of every run from now on. */
  env?: Request["env"];
  readonly #active = new Map<number, ActiveRun>();
  #lastRun = 0;

  constructor(events: EventStream, pool: Pool, terminal: Runs["terminal"]) {
    this.events = events;
    this.pool = pool;
    this.terminal = terminal;
  }

  /** Returns whether that run was under way. */
  cancel(run: number): boolean {
    this.#active.get(run)?.stop("cancelled");
    return this.#active.has(run);
  }

  /** The id of the task that a run under way is for. */
  taskOf(run: number): string | undefined {
    return this.#active.get(run)?.task;
  }

  /** Resolves when each service that is ready has been seen to serve, or has been marked as not ready. */
  async checkServices(): Promise<void> {
    await Promise.all([...this.#active.values()].map(({ service }) => service?.check()));
  }

  /** Gives the terminal of each running script this size. */
  resize(terminal: TerminalSize): void {
    for (const active of this.#active.values()) active.resize(terminal);
    this.pool.resize(terminal);
  }

  async run(spec: RunSpec, work: (run: Run) => Promise<RunResult>): Promise<RunFinished> {
    const { kind, name, command, cause, paths = [], after, schemaChanged } = spec;
    const { events, pool } = this;
    const run = ++this.#lastRun;
    const terminal = this.terminal(name);
    const active = new ActiveRun(run, spec, { events, pool, terminal, env: this.env });
    this.#active.set(run, active);
    if (spec.signal?.aborted) active.stop("cancelled");
    using _cancelling = spec.signal && addAbortListener(spec.signal, () => this.cancel(run));
    const listed = paths.slice(0, LISTED_PATHS).map((path) => path.toWellFormed());
    const why = {
      cause,
      paths: listed,
      pathCount: paths.length,
      ...(after && { after }),
      ...(schemaChanged && { schemaChanged }),
    };
    const startedAt = performance.now();
    events.emit({ type: "run.started", run, kind, name, command, ...why, ...(terminal && { terminal }) });

    const result = await work(active).catch((error): RunResult => {
      events.notice("error", "internal-error", `${name}: ${error}`);
      return { exitCode: null, signal: null };
    });
    const durationMs = Math.round(performance.now() - startedAt);
    const { status, diagnostics } = active.conclude(result);
    this.#active.delete(run);

    await spec.beforeFinish?.(status);
    const { exitCode, signal } = result;
    const finished: RunFinished = {
      type: "run.finished",
      run,
      kind,
      name,
      status,
      exitCode,
      signal,
      durationMs,
      diagnostics,
      ...result.migration,
    };
    if (diagnostics[0]) finished.diagnostic = diagnostics[0];
    events.emit(finished);
    return finished;
  }
}
