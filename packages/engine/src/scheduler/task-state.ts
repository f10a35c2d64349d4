import type { Cause, WaitReason } from "@gel-watch/events";
import type { FileChange } from "@gel-watch/watcher";
import type { ReadDigest } from "../snapshot.ts";
import { Snapshot } from "../snapshot.ts";
import type { FirstRun, Outcome, SchemaStep, Task, Trigger } from "../task.ts";
import { Stage } from "../task.ts";
import { isLoop, LAST_RERUN, Lineage, REST_MS } from "./generation.ts";

/** Steady writes put a run off for this long, or for ten debounce delays if that is longer. */
const LONGEST_DELAY_MS = 1000;
/** A service that has been ready for this long has all its retries again. */
const EARNS_RETRIES_MS = 10_000;
/** Two delays count as equally long if they differ by no more than this many milliseconds plus this share. */
const JITTER = { ms: 150, share: 0.15 };

/*
 *   idle ──change──▶ due ──start──▶ running ──change──▶ running-and-due ──restart──▶ stopping
 *                     ▲                │                       │                        │
 *                     │               end                     end                      end
 *                  change              │                       ▼                        ▼
 *                     │                ├──▶ idle              due                      due
 *                     │                ▼
 *                     └─────────── retrying ──start──▶ running
 *
 * A run that ends goes to `retrying` if it has failed and the task has an attempt left. A request does what a change does,
 * and so does a new version of the database, for a task that follows it.
 * Where the changes turn out to need no run, `due` goes back to `idle`, and `running-and-due` to `running`.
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
  lineage: Lineage;
  /** What was asked for besides the changes. Such a run takes place even if nothing differs. */
  request: FileSet | undefined;
  /** When the first and the latest reason for it came. */
  firstAt: number;
  lastAt: number;
  dueAt: number;
  /** The latest that further changes can move `dueAt` to. */
  deadline: number;
  /** Set where the request is for a version of the database that the last run has not seen. */
  databaseChanged?: true;
  /** The reason for waiting that was last announced, so that each is announced once. */
  announced?: WaitReason;
}

export interface CurrentRun {
  trigger: Trigger;
  lineage: Lineage;
  startedAt: number;
  endedAt?: number;
  /** From the start of the run before to the change that this one is for. */
  delayMs?: number;
  /** Whether something that it started has outlived it. */
  leftProcesses?: true;
  /** Whether it has had to rest, as a run of a loop. */
  isInLoop: boolean;
  /** When the first reason for it came. */
  dueSince: number;
  /** When the latest change came that it is for. Missing where no file has changed. */
  filesChangedAt?: number;
  /** Only a service becomes ready. */
  readyAt?: number;
  /** Set while a service that was ready does not serve. */
  isDown?: boolean;
  /** Set where a service that it comes after has stopped serving under it. */
  lostService?: true;
  /** Whether it is only for files that were written again with the bytes that they had. */
  forSameBytes: boolean;
  toldOfBusy: boolean;
  /** The task's, as it began. */
  limits: Task["limits"];
}

/** How the last run went. `held` means that its work is not done, and that nothing is going to do it unasked. */
export type Result = "idle" | "ok" | "failed" | "held";

const RESULTS: Record<Outcome["kind"], Result> = {
  done: "ok",
  failed: "failed",
  "hook-failed": "failed",
  retry: "failed",
  held: "held",
  overtaken: "held",
  stopped: "held",
};

/** One task in the scheduler: at most one run under way, and at most one due. */
export class TaskState {
  task: Task;
  snapshot: Snapshot;
  /** Of the last run. Missing if there was none, or if it no longer says anything. */
  outcome?: Outcome;
  /** When the run began that gave `result`, or that has become ready. */
  resultStartedAt = Number.NEGATIVE_INFINITY;
  /** When a run last ended well, or became ready. */
  succeededAt = Number.NEGATIVE_INFINITY;
  longestRunMs = 0;
  /** Where a run deals only with its own paths: those that were in a run that failed, and in no success since. */
  readonly failedFiles: FileSet = { paths: new Set(), everything: false };
  /** The run under way, or else the last one. */
  latest?: CurrentRun;
  #state: State = { kind: "idle" };
  #retries = 0;

  /** A task that has never run has a snapshot of the time when watching began. */
  constructor(task: Task, watchingSince: number, databaseVersion: string | undefined) {
    this.task = task;
    this.snapshot = new Snapshot(watchingSince, false, databaseVersion);
  }

  get result(): Result {
    return this.outcome ? RESULTS[this.outcome.kind] : "idle";
  }

  /** Whether the database's version is a reason for a run. It is for any task that has failed, since the schema may be why. */
  get isBehindDatabase(): boolean {
    const { readsDatabase, ignoresMigration, stage } = this.task;
    const mayBeFixed = this.result === "failed" && !this.run && !ignoresMigration && stage !== Stage.Reload;
    return this.snapshot.databaseChanged && (readsDatabase === true || mayBeFixed);
  }

  get mayPassUnderOtherLimits(): boolean {
    return !this.run && (this.result === "failed" || this.outcome?.kind === "held");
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

  /** Whether a run is under way that has yet to end, or to become ready. */
  get isWorking(): boolean {
    return this.run !== undefined && (this.run.readyAt === undefined || this.run.isDown === true);
  }

  /** When the first reason came for the oldest work that is not done. Infinite if there is none. */
  get dueSince(): number {
    return (this.isWorking ? this.run?.dueSince : this.next?.firstAt) ?? Number.POSITIVE_INFINITY;
  }

  /** Whether a process of its own may write at any time: a service, or one that it left in the background. */
  get lingers(): boolean {
    return this.latest?.leftProcesses === true || (this.run !== undefined && this.task.onBusy === "restart");
  }

  /** When the run that is due may start, if it is one more run of a loop. */
  get restsUntil(): number | undefined {
    const { next, latest, task } = this;
    if (next?.cause !== "change" || !latest || task.stage === Stage.Reload) return undefined;
    const { startedAt, endedAt = startedAt } = latest;
    if (!isLoop(next.lineage.generation, Math.max(endedAt, next.firstAt) - startedAt)) return undefined;
    return (task.onBusy === "restart" ? startedAt : endedAt) + REST_MS;
  }

  /** Whether the run that is due is for the same bytes once more, after a run that was for nothing else. */
  isOnlyRewritten(readDigest: ReadDigest): boolean {
    const isRepeat = this.latest?.forSameBytes && (this.next?.lineage.generation ?? 0) >= LAST_RERUN;
    return isRepeat === true && this.snapshot.hasSameBytes(readDigest);
  }

  /** `running` are the runs that may have made the changes. */
  noteChanges(changes: FileChange[], running: Lineage[], now: number): void {
    for (const change of changes) this.snapshot.note(change);
    if (this.snapshot.isCurrent) {
      this.dropIfCurrent();
      return;
    }
    const isFirstChange = this.kind === "retrying" || !this.next;
    const next = this.#markDue("change", now);
    // A save while no script runs earns a run, even with the same bytes.
    if (running.length === 0 && this.latest) this.latest.forSameBytes = false;
    next.lineage.blame(running.length > 0 ? running : this.#ownProcesses(next));
    const { debounceMs } = this.task;
    const debounceIsOver = !isFirstChange && next.dueAt <= now;
    // A run that waits for git, or for the run before it, is debounced again, so that it reads no half-written file.
    // One that waits for other tasks keeps its turn, and so does one that steady writes have pushed to its deadline.
    const waitsBehindRun = this.run !== undefined && next.dueAt < next.deadline;
    const debounceAgain = debounceIsOver && (next.announced === "git" || waitsBehindRun);
    if (isFirstChange || debounceAgain) next.deadline = now + Math.max(LONGEST_DELAY_MS, debounceMs * 10);
    if (!debounceIsOver || debounceAgain) next.dueAt = Math.min(now + debounceMs, next.deadline);
  }

  /** Makes a run due, or takes one back, as the database's version in the snapshot asks. */
  followDatabase(now: number, running: Lineage[] = []): void {
    if (!this.isBehindDatabase) this.dropIfCurrent();
    else if (!this.next || this.kind === "retrying") this.#markDue("change", now).lineage.blame(running);
  }

  /** Takes a step of the database as a change of just the files that it alters, and of those that have failed. */
  narrow(step: SchemaStep, now: number): void {
    const hasFailedWhole = this.task.needsEachPath ? this.failedFiles.everything : this.result === "failed";
    if (!this.task.narrow || hasFailedWhole || !this.snapshot.skipDatabaseStep(step.from, step.to)) return;
    const paths = [...this.task.narrow(step), ...this.failedFiles.paths];
    if (paths.length === 0) this.dropIfCurrent();
    else {
      const next = this.#markDue("change", now);
      next.databaseChanged = true;
      addToRequest(next, { paths, everything: false });
    }
  }

  /** Makes a run due at once, for these paths or else for all files. */
  request({ cause, paths, databaseChanged }: FirstRun, now: number, setOffBy: Lineage[] = []): void {
    const next = this.#markDue(cause, now);
    next.lineage.blame(setOffBy);
    next.databaseChanged ??= databaseChanged;
    if (cause !== "change") next.cause = cause;
    addToRequest(next, { paths: paths ?? [], everything: paths === undefined });
    next.dueAt = next.deadline = now;
  }

  /** Takes back a run that was due only for changes, if the snapshot no longer has any. */
  dropIfCurrent(): void {
    const state = this.#state;
    if (!this.snapshot.isCurrent || this.isBehindDatabase || this.next?.request) return;
    if (state.kind === "due") this.#state = { kind: "idle" };
    if (state.kind === "running-and-due") this.#state = { kind: "running", run: state.run };
  }

  /** Drops the files that the task no longer watches from the run that is due, and from those that have failed. */
  dropUnwatchedPaths(watches: (path: string) => boolean, now: number): void {
    this.snapshot.forget(this.snapshot.paths.filter((path) => !watches(path)));
    const failed = this.failedFiles;
    const failedBefore = failed.paths.size;
    for (const paths of [this.next?.request?.paths, failed.paths]) {
      for (const path of paths ?? []) if (!watches(path)) paths?.delete(path);
    }
    this.dropIfCurrent();
    // The failure may have been that of a file which is now left out.
    if (failed.paths.size === failedBefore || failed.everything || this.result !== "failed") return;
    if (failed.paths.size > 0) this.request({ cause: "change", paths: [...failed.paths] }, now);
    else this.outcome = undefined;
  }

  /** With `pass-paths`, a success on some files says nothing about others that failed before. */
  get hasEarlierFailures(): boolean {
    const { paths, everything } = this.failedFiles;
    return this.kind === "idle" && (this.result === "ok" || this.result === "idle") && (paths.size > 0 || everything);
  }

  retryFailedFiles(now: number): void {
    const { paths, everything } = this.failedFiles;
    this.request({ cause: "retry", paths: everything ? undefined : [...paths] }, now);
  }

  /** Turns the run that is due into the one under way, and takes its snapshot. */
  start(next: NextRun, now: number, wallTime: number): Trigger {
    const before = this.snapshot;
    const databaseChanged = this.isBehindDatabase || next.databaseChanged;
    if (this.isBehindDatabase)
      addToRequest(next, this.task.readsDatabase ? { paths: [], everything: true } : this.failedFiles);
    const { cause, lineage, request, firstAt, lastAt } = next;
    const paths = [...new Set([...before.paths, ...(request?.paths ?? [])])];
    const trigger = {
      cause,
      paths,
      everything: request?.everything ?? false,
      ...(databaseChanged && { databaseChanged }),
    };
    // A task that restarts reads its files as it starts and then keeps running, so a later change is not one "during its run".
    this.snapshot = new Snapshot(wallTime, this.task.onBusy === "queue", before.databaseVersion);
    const forSameBytes = (cause === "change" || cause === "retry") && before.hasSameBytes();
    this.#retries = cause === "retry" ? this.#retries + 1 : 0;
    const filesChangedAt = before.isCurrent ? undefined : lastAt;
    const run = {
      trigger,
      lineage,
      startedAt: now,
      delayMs: cause === "change" && this.latest ? firstAt - this.latest.startedAt : undefined,
      isInLoop: this.restsUntil !== undefined,
      dueSince: firstAt,
      filesChangedAt,
      forSameBytes,
      toldOfBusy: false,
      limits: this.task.limits,
    };
    this.#state = { kind: "running", run };
    this.latest = run;
    return trigger;
  }

  /** The run under way is being stopped, so that the one that is due can start. */
  markStopping(): void {
    const state = this.#state;
    if (state.kind === "running-and-due") this.#state = { ...state, kind: "stopping" };
  }

  /** The task now does something else, so how its last run went no longer says anything. One that is not done is made again. */
  revise(now: number): void {
    if (this.run || this.result === "failed" || this.result === "held") this.repeatLastRun(now);
    else this.outcome = undefined;
  }

  repeatLastRun(now: number, setOffBy?: Lineage[]): void {
    const { paths, everything = true } = this.latest?.trigger ?? {};
    this.request({ cause: "change", paths: everything ? undefined : paths }, now, setOffBy);
  }

  /** The task has left the manifest. */
  remove(): void {
    const { run } = this;
    this.#state = run ? { kind: "removed", run } : { kind: "idle" };
  }

  markReady(now: number): void {
    const { run } = this;
    if (!run) return;
    run.readyAt ??= now;
    run.isDown = false;
    this.resultStartedAt = run.startedAt;
  }

  finish(outcome: Outcome, now: number): void {
    this.dropIfCurrent();
    const { kind, run, next } = this;
    if (!run) return;
    this.#state = next ? { kind: "due", next } : { kind: "idle" };
    run.endedAt = now;
    run.lineage.end();
    this.outcome = outcome;
    this.resultStartedAt = run.startedAt;
    this.longestRunMs = Math.max(this.longestRunMs, now - run.startedAt);

    const { retry, needsEachPath } = this.task;
    if (needsEachPath) this.#noteFailedFiles(run.trigger, outcome.kind === "done");
    if (now - (run.readyAt ?? now) >= EARNS_RETRIES_MS) this.#retries = 0;
    const retryable = outcome.kind === "retry" || (outcome.kind === "failed" && outcome.retryable);
    const retrying = kind !== "removed" && retryable && retry && this.#retries < retry.attempts;
    if (outcome.kind === "overtaken") addToRequest(this.#markDue(run.trigger.cause, now), run.trigger);
    else if (next) {
      const unfinished = retrying || kind === "stopping" || outcome.kind === "stopped";
      if (unfinished && needsEachPath) addToRequest(next, run.trigger);
      // The run was stopped for a change. Should that change be undone now, the work is still to be done.
      else if (kind === "stopping") next.request ??= { paths: new Set(), everything: false };
    } else if (retrying) {
      const delayMs = retry.longestMs ? Math.min(retry.delayMs * 2 ** this.#retries, retry.longestMs) : retry.delayMs;
      const attempt = { ...this.#createNextRun("retry", now), lineage: run.lineage, dueAt: now + delayMs };
      addToRequest(attempt, run.trigger);
      this.#state = { kind: "retrying", next: attempt };
    }
    // The limit is for a test that itself makes the service restart, or crash.
    if (run.lostService && outcome.kind === "failed" && kind !== "removed" && run.lineage.generation < LAST_RERUN)
      this.repeatLastRun(now, [run.lineage]);
    if (run.limits !== this.task.limits && this.mayPassUnderOtherLimits && !this.next) this.repeatLastRun(now);
    // A test suite that makes migrations of its own would run for as long as it fails.
    const { databaseVersion } = this.snapshot;
    const isLastTry = run.trigger.databaseChanged && run.lineage.generation > 0 && !this.task.readsDatabase;
    if (isLastTry && databaseVersion) this.snapshot.databaseVersionOfRun = databaseVersion;
    this.followDatabase(now, [run.lineage]);
  }

  /** Unlike a person, a service or a background process writes equally long after each start. */
  #ownProcesses({ firstAt }: NextRun): Lineage[] {
    if (!this.lingers || !this.latest) return [];
    const delayMs = firstAt - this.latest.startedAt;
    const isAsLong = Math.abs(delayMs - (this.latest.delayMs ?? delayMs)) <= JITTER.ms + delayMs * JITTER.share;
    return isAsLong ? [this.latest.lineage] : [];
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
        ? { ...this.#createNextRun(cause, now), request: state.next.request }
        : (this.next ?? this.#createNextRun(cause, now));
    next.lastAt = now;
    if (state.kind === "idle" || state.kind === "retrying") this.#state = { kind: "due", next };
    if (state.kind === "running") this.#state = { kind: "running-and-due", run: state.run, next };
    return next;
  }

  #createNextRun(cause: Cause, now: number): NextRun {
    const lineage = new Lineage(this.task.id);
    return { cause, lineage, request: undefined, firstAt: now, lastAt: now, dueAt: now, deadline: now };
  }
}

function addToRequest(next: NextRun, { paths, everything }: { paths: Iterable<string>; everything: boolean }): void {
  next.request ??= { paths: new Set(), everything };
  next.request.everything ||= everything;
  for (const path of paths) next.request.paths.add(path);
}
