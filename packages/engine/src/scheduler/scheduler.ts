import type { WaitReason } from "@gel-watch/events";
import type { FileChange } from "@gel-watch/watcher";
import type { ReadDigest, Snapshot } from "../snapshot.ts";
import type { FirstRun, Outcome, SchemaStep, Task, Trigger } from "../task.ts";
import { Stage } from "../task.ts";
import type { Clock } from "./clock.ts";
import type { Lineage } from "./generation.ts";
import { LAST_RERUN } from "./generation.ts";
import type { HeldReason, OwnState, Position } from "./order.ts";
import { positions } from "./order.ts";
import type { CurrentRun, NextRun } from "./task-state.ts";
import { TaskState } from "./task-state.ts";

/** A change that has waited behind a run of this length, and twice the task's longest so far, gets a warning. */
const LONG_RUN_MS = 5000;

/** The scheduler's only ways to the world. None of them may call back into it before returning. */
export interface Ports {
  clock: Clock;
  /** Must lead to exactly one `finished`. */
  start(task: Task, trigger: Trigger, snapshot: Snapshot): void;
  stop(task: Task): void;
  /** `on` are the tasks that it waits for, where `after` is the reason. */
  waiting(task: Task, reason: WaitReason, on: Task[]): void;
  looping(task: Task, paths: string[]): void;
  busyForLong(task: Task, runningMs: number): void;
  /** For how many milliseconds git forbids this task to start; 0 for none. Asked only when a run is due. */
  gitWaitMs(task: Task): number;
  readDigest: ReadDigest;
  /** Some task may have moved on. This port may ask where tasks stand. */
  progressed(): void;
}

/** `closed` starts nothing. `paused` starts only reloads and what is asked for by hand. Changes are kept in both. */
type Mode = "closed" | "open" | "paused";

/** What one pass over the due tasks shares. */
interface Pass {
  now: number;
  /** The earliest stage in which a task is due or running. */
  stage: number;
  freeSlots: number;
  positionOf(task: TaskState): Position;
  /** The next moment at which only time stands in some task's way. */
  wakeAt: number;
  /** Whether a due run turned out not to be needed. */
  dropped: boolean;
}

/**
 * Decides what runs when, and does no I/O. It holds to two things: a task whose inputs differ from its snapshot starts a
 * run, and no task ever has two runs at once.
 */
export class Scheduler {
  /** By the wall clock. It is the time of the snapshot of every task that has never run. */
  readonly watchingSince: number;
  /** When the user last made a change. We know that it was the user if no script was running, other than those that restart. */
  lastSaveAt = Number.NEGATIVE_INFINITY;
  readonly #ports: Ports;
  readonly #tasks = new Map<string, TaskState>();
  /** The tasks that are due or running, in the order in which they get a slot. */
  readonly #active = new Set<TaskState>();
  #databaseVersion?: string;
  #slots = Number.POSITIVE_INFINITY;
  #mode: Mode = "closed";
  #cancelTimer?: () => void;

  constructor(ports: Ports) {
    this.#ports = ports;
    this.watchingSince = ports.clock.wallTime();
  }

  /** By id, in no order. One that has left the manifest is here until its run has stopped. */
  get tasks(): ReadonlyMap<string, TaskState> {
    return this.#tasks;
  }

  /** Those that are due or running. */
  get active(): TaskState[] {
    return [...this.#active];
  }

  /** Returns a function that says where each task stands at this moment. */
  positions(): (state: TaskState) => Position {
    return positions(this.#tasks, (state) => this.ownStateOf(state));
  }

  ownStateOf(state: TaskState): OwnState {
    const { task, run, next } = state;
    const awaitsRestart = next !== undefined && task.onBusy === "restart";
    if (state.isWorking && !awaitsRestart) return { state: "running" };
    if (!next) return { state: run ? "ready" : state.result };
    const heldFor = this.#heldReason(state);
    return heldFor ? { state: "held", heldFor } : { state: "due" };
  }

  setMode(mode: Mode): void {
    this.#mode = mode;
    this.#advance();
  }

  /**
   * Replaces the tasks. One with the same id keeps its snapshot and the run that is due, less the files that it no
   * longer `watches`. It keeps the run under way too, unless its revision has changed. An id is never used again.
   */
  configure(tasks: Task[], slots: number, watches: (task: Task, path: string) => boolean = () => true): void {
    this.#slots = slots;
    const kept = new Set(tasks.map(({ id }) => id));
    for (const [id, state] of this.#tasks) {
      if (kept.has(id)) continue;
      if (state.kind === "running" || state.kind === "running-and-due") this.#ports.stop(state.task);
      state.remove();
      if (!state.run) this.#forget(state);
    }
    const now = this.#ports.clock.now();
    for (const task of tasks) {
      const state = this.#tasks.getOrInsertComputed(
        task.id,
        () => new TaskState(task, this.watchingSince, this.#databaseVersion),
      );
      const old = state.task;
      state.task = task;
      if (old.revision !== task.revision) state.revise(now);
      else if (old.limits !== task.limits && state.mayPassUnderOtherLimits) state.repeatLastRun(now);
      // A task that restarts is stopped when its next run can start, and serves until then. One that no longer does never would be.
      if (task.onBusy === "queue" && (old.revision !== task.revision || old.onBusy === "restart"))
        this.#stopForNextRun(state);
      if (this.#missedSuccess(state, old)) state.request({ cause: "change" }, now);
      state.followDatabase(now);
      state.dropUnwatchedPaths((path) => watches(task, path), now);
      if (state.next) this.#active.add(state);
    }
    this.#advance();
  }

  /** Takes one batch of changes, by the id of the task that watches them. */
  changed(batch: Map<string, FileChange[]>): void {
    const now = this.#ports.clock.now();
    const running = this.#running();
    if (running.length === 0 && batch.size > 0) this.lastSaveAt = now;
    for (const [id, changes] of batch) this.#update(id, (state) => state.noteChanges(changes, running, now));
    this.#advance();
  }

  get databaseVersion(): string | undefined {
    return this.#databaseVersion;
  }

  /** Takes the database's version, or `undefined` while that cannot be read. */
  databaseChanged(version: string | undefined): void {
    if (version !== this.#databaseVersion) {
      this.#databaseVersion = version;
      for (const id of this.#tasks.keys()) {
        this.#update(id, (state) => {
          state.snapshot.noteDatabase(version);
          state.followDatabase(this.#ports.clock.now(), this.#running());
        });
      }
    }
    this.#advance();
  }

  /** Says what the database's new version has changed, so that a task which can tell is due for no more than that. */
  narrow(step: SchemaStep): void {
    for (const id of this.#tasks.keys()) this.#update(id, (state) => state.narrow(step, this.#ports.clock.now()));
  }

  /** Asks for a run of each task without a debounce. */
  request(ids: string[], run: FirstRun): void {
    for (const id of ids) this.#update(id, (state) => state.request(run, this.#ports.clock.now()));
    this.#advance();
  }

  /** Reruns the files of these tasks that failed earlier, and were not in the last, successful run. Returns whether there were any. */
  retryFailedFiles(ids: string[]): boolean {
    const failing = ids.filter((id) => this.#tasks.get(id)?.hasEarlierFailures);
    for (const id of failing) this.#update(id, (state) => state.retryFailedFiles(this.#ports.clock.now()));
    this.#advance();
    return failing.length > 0;
  }

  /** Says that the latest changes were not made by a service or a background process, however evenly they came. */
  claimChanges(): void {
    for (const { lingers, latest, next } of this.#tasks.values()) {
      if (lingers) for (const run of [latest, next]) run?.lineage.blame([]);
    }
    this.#advance();
  }

  /** A service has become ready. */
  ready(id: string): void {
    const state = this.#tasks.get(id);
    if (!state?.run) return;
    state.markReady(this.#ports.clock.now());
    this.#notifyFollowers(state, state.run);
    this.#advance();
  }

  /** A service that was ready no longer serves, though it still runs. */
  unready(id: string): void {
    const { run } = this.#tasks.get(id) ?? {};
    if (!run) return;
    run.isDown = true;
    this.#noteServiceLost(id);
    this.#advance();
  }

  /** The tasks that are running, and that come after this one directly or through others. */
  runningAfter(id: string): TaskState[] {
    return [...this.#active].filter(({ run, task }) => {
      const earlier = new Set(run ? task.after : []);
      for (const each of earlier) for (const other of this.#tasks.get(each)?.task.after ?? []) earlier.add(other);
      return earlier.has(id);
    });
  }

  leftProcesses(id: string): void {
    const { run } = this.#tasks.get(id) ?? {};
    if (run) run.leftProcesses = true;
  }

  /** All that the task's run has written is in its snapshot. What needs no further run is taken out of that. */
  changesCollected(id: string): void {
    const state = this.#tasks.get(id);
    state?.snapshot.endRun(this.#ports.readDigest);
    if (state?.isOnlyRewritten(this.#ports.readDigest)) state.snapshot.forget();
  }

  finished(id: string, outcome: Outcome): void {
    const state = this.#tasks.get(id);
    if (!state?.run) return;
    const { kind, run, outcome: outcomeBefore } = state;
    this.changesCollected(id);
    this.#noteServiceLost(id);
    state.finish(outcome, this.#ports.clock.now());
    if (kind !== "removed" && outcome.kind === "done") {
      this.#notifyFollowers(state, run);
      if (state.task.stage === Stage.Rule) this.#rerunAfterHooks(run);
    }
    // To the back of the line, or a rule that is changed during each run would keep its slot for ever.
    this.#active.delete(state);
    if (kind === "removed") this.#forget(state);
    else this.#active.add(state);
    // An obstacle can last for hours, so only the first of its retries is announced.
    const isNews =
      outcome.kind === "failed" ||
      (outcome.kind === "retry" && outcome.reason === "retry" && outcomeBefore?.kind !== "retry");
    if (state.kind === "retrying" && isNews) this.#announce(state, "retry");
    this.#advance();
  }

  #update(id: string, change: (state: TaskState) => void): void {
    const state = this.#tasks.get(id);
    if (!state || state.kind === "removed") return;
    change(state);
    this.#active.add(state);
  }

  #forget(state: TaskState): void {
    this.#tasks.delete(state.task.id);
    this.#active.delete(state);
  }

  /** Tells the tasks that come after this one of its success. */
  #notifyFollowers(succeeded: TaskState, { startedAt, lineage }: CurrentRun): void {
    const now = this.#ports.clock.now();
    succeeded.succeededAt = now;
    for (const { task, next } of this.#tasks.values()) {
      if (!task.after?.includes(succeeded.task.id)) continue;
      // They must not run on the strength of a success that hides a failure.
      if (succeeded.hasEarlierFailures) succeeded.retryFailedFiles(now);
      if (task.runsAfterEach) this.#update(task.id, (state) => state.request({ cause: "change" }, now, [lineage]));
      // The run has written all that it was going to, so what it changed needs no debounce.
      else if (next?.cause === "change" && next.lastAt >= startedAt) next.dueAt = Math.min(next.dueAt, now);
    }
  }

  /** A hook has no files of its own. But a generator that failed on a query passes once that is fixed, as a rule then does. */
  #rerunAfterHooks({ lineage, filesChangedAt = Number.NEGATIVE_INFINITY, forSameBytes }: CurrentRun): void {
    // The same bytes fix nothing, unless the user has saved them to ask for a run.
    if ((forSameBytes && !lineage.isUsers) || lineage.generation > LAST_RERUN) return;
    for (const { task, kind, outcome, resultStartedAt } of this.#tasks.values()) {
      const hasFailed = kind === "idle" && outcome?.kind === "hook-failed" && outcome.side === "after";
      if (hasFailed && resultStartedAt < filesChangedAt && lineage.runsOf(task.id) < LAST_RERUN)
        this.#update(task.id, (state) =>
          state.request({ cause: "change", paths: [] }, this.#ports.clock.now(), [lineage]),
        );
    }
  }

  /** The runs that may be writing files at this moment. A task that restarts is always running, which says nothing. */
  #running(): Lineage[] {
    return [...this.#active].flatMap(({ run, task }) => (run && task.onBusy === "queue" ? run.lineage : []));
  }

  /** Whether a task that runs after each success now follows another that has succeeded since its own last run began. */
  #missedSuccess({ task, run, resultStartedAt }: TaskState, old: Task): boolean {
    const added = task.runsAfterEach ? (task.after ?? []).filter((id) => !old.after?.includes(id)) : [];
    const lastBegan = run?.startedAt ?? resultStartedAt;
    const others = added.flatMap((id) => this.#tasks.get(id) ?? []);
    return others.some(({ succeededAt, hasEarlierFailures }) => succeededAt > lastBegan && !hasEarlierFailures);
  }

  /** A run that fails after its service has gone away says nothing of its own files. */
  #noteServiceLost(id: string): void {
    if (!this.#tasks.get(id)?.task.service) return;
    for (const { run, isWorking } of this.runningAfter(id)) if (run && isWorking) run.lostService = true;
  }

  #stopForNextRun(state: TaskState): void {
    if (state.kind !== "running-and-due") return;
    state.markStopping();
    this.#noteServiceLost(state.task.id);
    this.#ports.stop(state.task);
  }

  #heldReason(state: TaskState): HeldReason | undefined {
    if (state.kind === "retrying") return "retry";
    if (this.#isPaused(state)) return "paused";
    return state.restsUntil === undefined ? undefined : "loop";
  }

  #isPaused({ task, next }: TaskState): boolean {
    return this.#mode === "paused" && task.stage !== Stage.Reload && next?.cause !== "manual";
  }

  #announce({ task, next }: TaskState, reason: WaitReason, on: TaskState[] = []): void {
    if (!next || next.announced === reason) return;
    next.announced = reason;
    this.#ports.waiting(
      task,
      reason,
      on.map((other) => other.task),
    );
  }

  /** Starts all that may start, and sets the one timer for the next moment at which that could change. */
  #advance(): void {
    this.#cancelTimer?.();
    for (const state of this.#active) if (state.kind === "idle") this.#active.delete(state);
    if (this.#mode !== "closed") {
      let pass = this.#considerAll();
      // A run that was dropped may have been all that another task was waiting for.
      while (pass.dropped) pass = this.#considerAll();
      if (pass.wakeAt < Infinity)
        this.#cancelTimer = this.#ports.clock.after(pass.wakeAt - pass.now, () => this.#advance());
    }
    this.#ports.progressed();
  }

  #considerAll(): Pass {
    const active = [...this.#active];
    // A task that waits out a retry delay holds up nobody.
    const atWork = active.filter((state) => state.run || (state.kind === "due" && !this.#isPaused(state)));
    const pass: Pass = {
      now: this.#ports.clock.now(),
      // A reload is not over until the rules that it removed have stopped, since a new one may need the same port.
      stage: Math.min(...atWork.map(({ kind, task }) => (kind === "removed" ? Stage.Reload : task.stage))),
      freeSlots: this.#slots - active.filter(({ run, task }) => run && task.takesSlot).length,
      positionOf: this.positions(),
      wakeAt: Infinity,
      dropped: false,
    };
    for (const state of active.sort((a, b) => a.task.stage - b.task.stage)) {
      if (!state.next || this.#isPaused(state)) continue;
      pass.wakeAt = Math.min(pass.wakeAt, this.#consider(state, state.next, pass) ?? Infinity);
    }
    return pass;
  }

  /** Starts a due task, drops its run or leaves it waiting. Returns when to look again, if only time stands in its way. */
  #consider(state: TaskState, next: NextRun, pass: Pass): number | undefined {
    const { task, run } = state;
    const { now } = pass;
    const dueAt = Math.max(next.dueAt, state.restsUntil ?? 0);
    if (dueAt > now) return dueAt;
    if (run && task.onBusy === "queue") return this.#waitBehindRun(state, now);

    const gitWaitMs = pass.positionOf(state).blocked ? 0 : this.#ports.gitWaitMs(task);
    if (gitWaitMs > 0) {
      this.#announce(state, "git");
      return now + gitWaitMs;
    }
    if (this.#waitsForOthers(state, pass) || state.kind === "stopping") return undefined;

    if (this.#needsNoRun(state, next)) {
      state.snapshot.forget();
      state.dropIfCurrent();
      pass.dropped = true;
    } else if (run) this.#stopForNextRun(state);
    else if (task.takesSlot && pass.freeSlots <= 0) this.#announce(state, "jobs");
    else this.#start(state, next, pass);
    return undefined;
  }

  /** Whether an earlier stage or a task that it comes after stands in the way. If so, that is announced. */
  #waitsForOthers(state: TaskState, pass: Pass): boolean {
    const { task } = state;
    const { blocked, waitsFor } = pass.positionOf(state);
    if (pass.stage === Stage.Reload) return task.stage !== Stage.Reload;
    const awaitsMigration = pass.stage < task.stage && !task.ignoresMigration;
    // The migration has had its own last line by the time that its new version makes a task due.
    if (awaitsMigration && (!state.snapshot.isCurrent || state.next?.request)) this.#announce(state, "migration");
    if (!awaitsMigration && waitsFor.length > 0) this.#announce(state, blocked ? "blocked" : "after", waitsFor);
    return awaitsMigration || waitsFor.length > 0;
  }

  #needsNoRun(state: TaskState, next: NextRun): boolean {
    const { task, run, snapshot, isBehindDatabase } = state;
    if (next.request || isBehindDatabase) return false;
    if (state.isOnlyRewritten(this.#ports.readDigest)) return true;
    // A script that has yet to end or to get ready may have read any of the versions that a file went through.
    const isReading = run && next.firstAt < (run.readyAt ?? Number.POSITIVE_INFINITY);
    if (isReading && (task.service || snapshot.hadOtherBytes)) return false;
    return task.canSkip?.(snapshot) === true;
  }

  #waitBehindRun(state: TaskState, now: number): number | undefined {
    const { run, task, longestRunMs } = state;
    this.#announce(state, "busy");
    if (!run || run.toldOfBusy || task.stage !== Stage.Rule) return undefined;
    const longAt = run.startedAt + Math.max(LONG_RUN_MS, 2 * longestRunMs);
    if (now < longAt) return longAt;
    run.toldOfBusy = true;
    this.#ports.busyForLong(task, now - run.startedAt);
    return undefined;
  }

  #start(state: TaskState, next: NextRun, pass: Pass): void {
    const { task } = state;
    const wasInLoop = state.latest?.isInLoop;
    const trigger = state.start(next, pass.now, this.#ports.clock.wallTime());
    if (task.takesSlot) pass.freeSlots--;
    pass.stage = Math.min(pass.stage, task.stage);
    // The task may have been waiting for a retry, which blocks those after it. Now they wait for this run.
    pass.positionOf = this.positions();
    if (state.latest?.isInLoop && !wasInLoop) this.#ports.looping(task, trigger.paths);
    this.#ports.start(task, trigger, state.snapshot);
  }
}
