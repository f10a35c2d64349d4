import type { Cause, Diagnostic, EventOf, RunKind, RunStatus } from "@gel-watch/events";
import type { Chunk, Exit, Request } from "@gel-watch/runner";

export interface ServiceSpec {
  readyPattern?: string;
  readyPort?: number;
  /** Called just before `run.ready`, and again whenever its port has come back. */
  onReady(): void;
  /** Its port has closed. */
  onUnready(): void;
}

export interface RunSpec {
  kind: RunKind;
  name: string;
  /** As it is shown. */
  command: string;
  cause: Cause;
  /** The id of the task that it is for, where there is one. */
  task?: string;
  schemaChanged?: true;
  paths?: string[];
  /** The rules whose success is the cause. */
  after?: string[];
  /** For a service, this limits only the wait until it is ready. */
  timeoutMs?: number;
  /** From SIGTERM to SIGKILL. */
  stopTimeoutMs?: number;
  /** A regular expression to use beside the built-in ones, or `false` for none at all. For rules and hooks. */
  errorPattern?: string | false;
  /** Set for a script that is meant to keep running. */
  service?: ServiceSpec;
  signal?: AbortSignal;
  /** Awaited after the work, and before the run is said to have finished. */
  beforeFinish?(status: RunStatus): Promise<void>;
}

/** What a run's work can do. */
export interface Run {
  signal: AbortSignal;
  /** Starts a process. Its output becomes the run's, unless `onOutput` takes it. Diagnostics are relative to `cwd`. */
  execute(request: Omit<Request, "signal" | "onOutput"> & Partial<Pick<Request, "onOutput">>): Promise<Exit>;
  print(chunks: Chunk[]): Promise<void>;
}

export interface RunResult extends Exit {
  diagnostic?: Diagnostic;
  /** With a `reason`, the run is held. */
  migration?: Pick<EventOf<"run.finished">, "changes" | "losses" | "reason" | "planned" | "breaks">;
}
