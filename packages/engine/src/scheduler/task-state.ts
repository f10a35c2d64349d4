import type { Cause, WaitReason } from "@gel-watch/events";
import type { Change } from "@gel-watch/watcher";
import { Snapshot } from "../snapshot.ts";
import type { Outcome, Task, Trigger } from "../task.ts";

/** Steady writes put a run off for this long, or for ten debounce delays if that is longer. */
const LONGEST_DELAY_MS = 1000;

/*
 *   idle ──change──▶ due ──start──▶ running ──change──▶ running-and-due ──restart──▶ stopping
 *    ▲               ▲ ▲             │  ▲                     │                         │
 *    │               │ └─────────────│──│────────end──────────┴───────────end───────────┘
 *    │             change            │  │
 *    │               │            failure start
 *    │               └── retrying ◀──┤  │
 *    │                       └───────│──┘
 *    └──────────────end──────────────┘
 *
 * A request does what a change does. Where the changes turn out to need no run, `due` goes back to `idle`, and
 * `running-and-due` to `running`.
 * A task that leaves the manifest while it runs goes to `removed`, and is forgotten when that run has ended.
 */
type State =
  | { kind: "idle" }
  | { kind: "due"; next: NextRun }
  | { kind: "retrying"; next: NextRun }
  | { kind: "running"; run: CurrentRun }
  | { kind: "running-and-due"; run: CurrentRun; next: NextRun }
  | { kind: "stopping"; run: CurrentRun; next: NextRun }
  | { kind: "removed"; run: CurrentRun };

/** Some of a task's files, or all. */
interface FileSet {
  paths: Set<string>;
  everything: boolean;
}

/** The one run that is due. The changed files that it is for are in the snapshot. */
export interface NextRun {
  cause: Cause;
  /** What was asked for besides the changes. Such a run takes place even if nothing differs. */
  request: FileSet | undefined;
  /** When the first and the latest reason for it came. */
  firstAt: number;
  lastAt: number;
  dueAt: number;
  /** The latest that further changes can move `dueAt` to. */
  latestAt: number;
  /** The reason for waiting that was last announced, so that each is announced once. */
  announced?: WaitReason;
}

export interface CurrentRun {
  trigger: Trigger;
  startedAt: number;
  /** Only a service becomes ready. */
  ready: boolean;
  toldOfBusy: boolean;
}

/** How the last run went. `held` means that its work is not done, and that nothing is going to do it unasked. */
export type Result = "idle" | "ok" | "failed" | "held";

const RESULTS: Record<Outcome, Result> = {
  done: "ok",
  failed: "failed",
  retry: "failed",
  "retry-quietly": "failed",
  held: "held",
  interrupted: "held",
};

/** One task in the scheduler: at most one run under way, and at most one due. */
export class TaskState {
  task: Task;
  snapshot: Snapshot;
  result: Result = "idle";
  /** The start of the latest run that has ended or become ready. */
  answeredFor = Number.NEGATIVE_INFINITY;
  longestRunMs = 0;
  /** Where a run deals only with its own paths: those that were in a run that failed, and in no success since. */
  readonly failedFiles: FileSet = { paths: new Set(), everything: false };
  #state: State = { kind: "idle" };
  #retries = 0;
  #lastTrigger?: Trigger;

  /** A task that has never run has a snapshot of the time when watching began. */
  constructor(task: Task, watchingSince: number) {
    this.task = task;
    this.snapshot = new Snapshot(watchingSince, false);
  }

  get kind(): State["kind"] {
    return this.#state.kind;
  }

  get run(): CurrentRun | undefined {
    return "run" in this.#state ? this.#state.run : undefined;
  }

  get next(): NextRun | undefined {
    return "next" in this.#state ? this.#state.next : undefined;
  }

  noteChanges(changes: Change[], now: number): void {
    for (const change of changes) this.snapshot.note(change);
    if (this.snapshot.isCurrent) {
      this.dropIfCurrent();
      return;
    }
    const first = this.kind === "retrying" || !this.next;
    const next = this.#markDue("change", now);
    const { debounceMs } = this.task;
    // A run that is past its debounce and waits for git, or for the run before it, is debounced again, so that it reads
    // no half-written file. One that waits for other tasks keeps its turn, and so does one that steady writes have forced.
    const waiting = !first && next.dueAt <= now;
    const again = waiting && (next.announced === "git" || (this.run !== undefined && next.dueAt < next.latestAt));
    if (first || again) next.latestAt = now + Math.max(LONGEST_DELAY_MS, debounceMs * 10);
    if (!waiting || again) next.dueAt = Math.min(now + debounceMs, next.latestAt);
  }

  /** Makes a run due at once, for these paths or else for all files. */
  request(cause: Cause, paths: string[] | undefined, now: number): void {
    const next = this.#markDue(cause, now);
    if (cause !== "change") next.cause = cause;
    addToRequest(next, { paths: paths ?? [], everything: paths === undefined });
    next.dueAt = next.latestAt = now;
  }

  /** Takes back a run that was due only for changes, if the snapshot no longer has any. */
  dropIfCurrent(): void {
    const state = this.#state;
    if (!this.snapshot.isCurrent || this.next?.request) return;
    if (state.kind === "due") this.#state = { kind: "idle" };
    if (state.kind === "running-and-due") this.#state = { kind: "running", run: state.run };
  }

  /** Drops the files that the task no longer watches from the run that is due. */
  narrow(watches: (path: string) => boolean): void {
    this.snapshot.forget(this.snapshot.paths.filter((path) => !watches(path)));
    for (const paths of [this.next?.request?.paths, this.failedFiles.paths]) {
      for (const path of paths ?? []) if (!watches(path)) paths?.delete(path);
    }
    this.dropIfCurrent();
  }

  /** Turns the run that is due into the one under way, and takes its snapshot. */
  start({ cause, request }: NextRun, now: number, wallTime: number): Trigger {
    const before = this.snapshot;
    const paths = [...new Set([...before.paths, ...(request?.paths ?? [])])];
    const trigger = { cause, paths, everything: request?.everything ?? false };
    // A server reads its files as it starts and then runs for ever, so a later change is not one "during its run".
    this.snapshot = new Snapshot(wallTime, this.task.onBusy === "queue");
    if ((cause === "change" || cause === "retry") && before.hasSameBytes())
      this.snapshot.sameByteRuns = before.sameByteRuns;
    this.#lastTrigger = trigger;
    this.#retries = cause === "retry" ? this.#retries + 1 : 0;
    this.#state = { kind: "running", run: { trigger, startedAt: now, ready: false, toldOfBusy: false } };
    return trigger;
  }

  /** Returns whether the run under way has to be told to stop, so that the one that is due can start. */
  restart(): boolean {
    const state = this.#state;
    if (state.kind === "running-and-due") this.#state = { ...state, kind: "stopping" };
    return state.kind === "running-and-due";
  }

  /**
   * The task now does something else, so how its last run went no longer says anything. A run that is under way or did
   * not succeed is made again. Returns whether a run has to be told to stop.
   */
  revise(now: number): boolean {
    const unfinished = this.run !== undefined || this.result === "failed" || this.result === "held";
    if (unfinished && this.#lastTrigger) {
      const { paths, everything } = this.#lastTrigger;
      this.request("change", everything ? undefined : paths, now);
    } else this.result = "idle";
    return this.restart();
  }

  /** The task has left the manifest. Returns whether a run has to be told to stop. */
  remove(): boolean {
    const { kind, run } = this;
    this.#state = run ? { kind: "removed", run } : { kind: "idle" };
    return kind === "running" || kind === "running-and-due";
  }

  markReady(): void {
    const { run } = this;
    if (!run) return;
    run.ready = true;
    this.answeredFor = run.startedAt;
  }

  finish(outcome: Outcome, now: number): void {
    this.dropIfCurrent();
    const { kind, run, next } = this;
    if (!run) return;
    this.#state = next ? { kind: "due", next } : { kind: "idle" };
    this.result = RESULTS[outcome];
    this.answeredFor = run.startedAt;
    this.longestRunMs = Math.max(this.longestRunMs, now - run.startedAt);

    const { retry, needsEachPath } = this.task;
    if (needsEachPath) this.#noteFailedFiles(run.trigger, outcome === "done");
    const retrying = kind !== "removed" && outcome.startsWith("retry") && retry && this.#retries < retry.attempts;
    if (next) {
      const unfinished = retrying || kind === "stopping" || outcome === "interrupted";
      if (unfinished && needsEachPath) addToRequest(next, run.trigger);
      // The run was stopped for a change. Should that change be undone now, the work is still to be done.
      else if (kind === "stopping") addToRequest(next, { paths: [], everything: false });
    } else if (retrying) {
      const delayMs = retry.longestMs ? Math.min(retry.delayMs * 2 ** this.#retries, retry.longestMs) : retry.delayMs;
      const attempt = { ...createNextRun("retry", now), dueAt: now + delayMs };
      addToRequest(attempt, run.trigger);
      this.#state = { kind: "retrying", next: attempt };
    }
  }

  #noteFailedFiles({ paths, everything }: Trigger, succeeded: boolean): void {
    const failed = this.failedFiles;
    if (everything) Object.assign(failed, { paths: new Set(), everything: !succeeded });
    else if (succeeded) for (const path of paths) failed.paths.delete(path);
    else for (const path of paths) failed.paths.add(path);
  }

  #markDue(cause: Cause, now: number): NextRun {
    const state = this.#state;
    // A change or a request cuts the wait for a retry short, and takes over its files.
    const next =
      state.kind === "retrying"
        ? { ...createNextRun(cause, now), request: state.next.request }
        : (this.next ?? createNextRun(cause, now));
    next.lastAt = now;
    if (state.kind === "idle" || state.kind === "retrying") this.#state = { kind: "due", next };
    if (state.kind === "running") this.#state = { kind: "running-and-due", run: state.run, next };
    return next;
  }
}

function createNextRun(cause: Cause, now: number): NextRun {
  return { cause, request: undefined, firstAt: now, lastAt: now, dueAt: now, latestAt: now };
}

function addToRequest(next: NextRun, { paths, everything }: Omit<Trigger, "cause">): void {
  next.request ??= { paths: new Set(), everything };
  next.request.everything ||= everything;
  for (const path of paths) next.request.paths.add(path);
}
