import type { Cause, WaitReason } from "@gel-watch/events";
import type { Change } from "@gel-watch/watcher";
import { Echoes, sameBytes } from "./echoes.ts";
import { descend, type Lineage, LOOPING, merge, NO_LINEAGE, SETTLING } from "./lineage.ts";
import type { Outcome, Task, Trigger } from "./task.ts";

/** Steady writes put a run off for this long, or for ten debounce delays if that is longer. */
const LONGEST_DELAY_MS = 1000;
const LOOP_SPACING_MS = 1000;

/** The one run that a task is owed. */
interface Pending {
  cause: Cause;
  everything: boolean;
  /** `true` for a file that was made while no run could see it: if it goes again, nothing has happened. */
  paths: Map<string, boolean>;
  /** `undefined` once a change has come that no run can have made. */
  lineage: Lineage | undefined;
  dueAt: number;
  /** The latest that further changes can move `dueAt` to. */
  latestAt: number;
}

interface Running {
  trigger: Trigger;
  /** With this run counted. */
  lineage: Lineage;
  startedAt: number;
  echoes?: Echoes;
  stopping: boolean;
}

/** One task's state: at most one run under way, and at most one owed. */
export class Lane {
  task: Task;
  pending?: Pending;
  running?: Running;
  /** The task has left the manifest, and the lane lasts until its run has stopped. */
  retired = false;
  /** The last reason given for the wait, so that it is given once. */
  waitingFor?: WaitReason;
  #toldOfLoop = false;
  #lastRunMs = 0;
  #retries = 0;
  #habits?: ReadonlySet<string>;
  #lastStartedAt = Number.NEGATIVE_INFINITY;

  constructor(task: Task) {
    this.task = task;
  }

  /** How many of this task's runs may have led to the one that is owed. */
  get #generation(): number {
    return this.pending?.lineage?.get(this.task.id) ?? 0;
  }

  /** Whether to tell of a loop now. A person can save during several slow runs in a row, so those get more rope. */
  takeLoopNotice(): boolean {
    const quick = this.#lastRunMs < LOOP_SPACING_MS;
    const tell = !this.#toldOfLoop && this.#generation >= (quick ? LOOPING : 2 * LOOPING);
    this.#toldOfLoop = this.#generation >= LOOPING && (this.#toldOfLoop || tell);
    return tell;
  }

  /** When the owed run may start, as far as this task alone is concerned. */
  get dueAt(): number {
    const dueAt = this.pending?.dueAt ?? Number.POSITIVE_INFINITY;
    return this.#generation >= LOOPING ? Math.max(dueAt, this.#lastStartedAt + LOOP_SPACING_MS) : dueAt;
  }

  /** What this lane's run passes on to a change seen now. A dev server is always running, so only its start counts. */
  suspect(now: number): Lineage | undefined {
    const { running, task } = this;
    return task.onBusy === "restart" && now - (running?.startedAt ?? 0) > LOOP_SPACING_MS
      ? undefined
      : running?.lineage;
  }

  /** `lineage` is `undefined` when no run was under way. */
  noteChanges(changes: Change[], lineage: Lineage | undefined, now: number): void {
    const edits = changes.filter((change) => !this.#isEcho(change, lineage, now));
    if (edits.length > 0) this.#oweForEdits(edits, lineage, now);
  }

  /** Owes a run at once, for these paths or else for all files. */
  request(cause: Cause, paths: string[] | undefined, now: number): void {
    const pending = this.#owe(cause, paths ?? [], now);
    if (cause !== "change" || pending.cause === "retry") pending.cause = cause;
    pending.everything ||= paths === undefined;
    pending.lineage = undefined;
    pending.dueAt = pending.latestAt = now;
    this.#retries = 0;
  }

  /** Turns the owed run into the one under way. */
  start(now: number): Trigger {
    const { cause = "change", everything = false, paths = new Map(), lineage = NO_LINEAGE } = this.pending ?? {};
    const trigger = { cause, everything, paths: [...paths.keys()] };
    const own = descend(lineage, this.task.id);
    const known = (own.get(this.task.id) ?? 0) >= SETTLING ? (this.#habits ?? new Set()) : undefined;
    const echoes = this.task.onBusy === "queue" ? new Echoes(known) : undefined;
    this.#habits = echoes?.habits;
    this.running = { trigger, lineage: own, startedAt: now, stopping: false, echoes };
    this.pending = this.waitingFor = undefined;
    this.#lastStartedAt = now;
    return trigger;
  }

  /** Returns whether a retry is now waiting. */
  finish(outcome: Outcome, now: number): boolean {
    const { running } = this;
    if (!running) return false;
    const unresolved = this.retired ? [] : (running.echoes?.unresolved() ?? []);
    if (unresolved.length > 0) this.#oweForEdits(unresolved, running.lineage, now);
    this.running = undefined;
    this.#lastRunMs = now - running.startedAt;
    if (this.retired) return false;

    const { retry } = this.task;
    const retrying = outcome.startsWith("retry") && retry !== undefined && this.#retries < retry.attempts;
    // The next run takes over the files of one that did not get through them.
    const unfinished = retrying || running.stopping || outcome === "interrupted";
    if (this.pending && unfinished && this.task.needsEachPath) this.#inherit(running.trigger, now);
    if (this.pending || !retrying) return false;

    const pending = this.#inherit(running.trigger, now);
    const backOff = retry.longestMs && Math.min(retry.delayMs * 2 ** this.#retries, retry.longestMs);
    pending.dueAt = now + (backOff ?? retry.delayMs);
    // A retry is no step in a loop, but what it rewrites unchanged must not reset the count.
    pending.lineage = new Map([[this.task.id, 1]]);
    this.#retries++;
    return true;
  }

  #isEcho(change: Change, lineage: Lineage | undefined, now: number): boolean {
    if (this.running) return this.running.echoes?.absorbs(change, now) ?? false;
    // Two formatters on one file would pass it back and forth for ever.
    const settling = this.task.onBusy === "queue" && (lineage?.get(this.task.id) ?? 0) >= SETTLING;
    return settling && sameBytes(change.before, change.after);
  }

  #oweForEdits(edits: Change[], lineage: Lineage | undefined, now: number): void {
    const fresh = !this.pending || this.pending.cause === "retry";
    const pending = this.#owe("change", [], now);
    const { debounceMs } = this.task;
    if (pending.cause === "retry") pending.cause = "change";
    // A run that is due but held by git or by the copy before it gets its quiet moment again, so that it reads no
    // half-written file. One that waits for others keeps its turn, and so does one that steady writes have forced.
    const due = pending.dueAt <= now;
    const again = this.waitingFor === "git" || (this.running !== undefined && pending.dueAt < pending.latestAt);
    if (fresh || (due && again)) pending.latestAt = now + Math.max(LONGEST_DELAY_MS, debounceMs * 10);
    if (fresh || !due || again) pending.dueAt = Math.min(now + debounceMs, pending.latestAt);
    pending.lineage = fresh ? lineage : lineage && pending.lineage && merge([pending.lineage, lineage]);
    if (fresh) this.waitingFor = undefined;
    this.#retries = 0;

    for (const { path, kind } of edits) {
      const unseen = pending.paths.get(path) ?? (kind === "created" && !this.running);
      if (unseen && kind === "removed") pending.paths.delete(path);
      else pending.paths.set(path, unseen);
    }
    if (pending.paths.size === 0 && !pending.everything) this.pending = this.waitingFor = undefined;
  }

  #inherit({ paths, everything }: Trigger, now: number): Pending {
    const pending = this.#owe("retry", paths, now);
    pending.everything ||= everything;
    return pending;
  }

  #owe(cause: Cause, paths: string[], now: number): Pending {
    this.pending ??= { cause, everything: false, paths: new Map(), lineage: undefined, dueAt: now, latestAt: now };
    for (const path of paths) this.pending.paths.set(path, false);
    return this.pending;
  }
}
