/** The runs of a task that is in a loop are this far apart. */
const LOOP_SPACING_MS = 1000;
/** A task is in a loop when it has had this many runs, each set off by the one before, and yet another is due. */
const QUICK_RUNS = 4;
/** A slow script may be meeting real edits, so it gets more runs before we call it a loop. */
const SLOW_RUNS = 8;
/** Two delays count as equally long if they differ by no more than this many milliseconds plus this share. */
const JITTER = { ms: 150, share: 0.15 };

/** What is remembered of a task's latest run. */
interface TracedRun {
  startedAt: number;
  /** Infinite while it runs. */
  endedAt: number;
  /** When the change came that it is for. `undefined` for a run that was asked for. */
  changedAt: number | undefined;
  /** From the start of the run before to that change. */
  delayMs: number | undefined;
  /** Whether it goes on until a change restarts it, as a service does. */
  restarts: boolean;
  leftProcesses: boolean;
  /** The tasks whose runs may have led to this one, directly or through others. */
  setOffBy: Set<string>;
  /** How many runs in a row the task has had, each set off by the one before. */
  runsInLoop: number;
}

/**
 * Notices tasks that keep setting themselves or each other off. Nothing says who wrote a file, so this is a guess: a
 * change that comes during a run may be that run's doing. A wrong guess only slows a task, or spares it a run on bytes
 * that it has just run on.
 */
export class LoopDetector {
  readonly #latest = new Map<string, TracedRun>();

  /** When a task may start for a change at `changedAt`, if that would be one more run of a loop. */
  nextLoopRunAt(id: string, changedAt: number): number | undefined {
    const last = this.#latest.get(id);
    if (!last || last.runsInLoop < QUICK_RUNS) return undefined;
    const tookMs = (last.restarts ? changedAt : Math.max(last.endedAt, changedAt)) - last.startedAt;
    if (last.runsInLoop < (tookMs < LOOP_SPACING_MS ? QUICK_RUNS : SLOW_RUNS)) return undefined;
    const byScript = mayBeOwnChange(last, changedAt) || this.#runsAt(changedAt).length > 0;
    return byScript ? last.startedAt + LOOP_SPACING_MS : undefined;
  }

  /** Whether the task's last run was set off by its own run before, by way of another task. */
  cameBackThroughOthers(id: string): boolean {
    const setOffBy = this.#latest.get(id)?.setOffBy ?? new Set();
    return setOffBy.has(id) && setOffBy.size > 1;
  }

  started(id: string, now: number, changedAt: number | undefined, restarts: boolean): void {
    const last = this.#latest.get(id);
    const followed = last !== undefined && changedAt !== undefined;
    this.#latest.set(id, {
      startedAt: now,
      endedAt: Number.POSITIVE_INFINITY,
      changedAt,
      delayMs: followed ? changedAt - last.startedAt : undefined,
      restarts,
      leftProcesses: false,
      setOffBy: new Set(followed && mayBeOwnChange(last, changedAt) ? [id] : []),
      runsInLoop: last?.runsInLoop ?? 0,
    });
  }

  leftProcesses(id: string): void {
    const run = this.#latest.get(id);
    if (run) run.leftProcesses = true;
  }

  ended(id: string, now: number): void {
    const run = this.#latest.get(id);
    if (!run) return;
    for (const [otherId, other] of this.#runsAt(run.changedAt)) {
      // A script that outlasts the whole run is no step in a loop. It is a slow test suite, say, during which someone saved.
      if (other.endedAt <= now) run.setOffBy = run.setOffBy.union(other.setOffBy).add(otherId);
    }
    run.endedAt = now;
    run.runsInLoop = run.setOffBy.has(id) ? run.runsInLoop + 1 : 1;
  }

  /** One of the task's files has changed while no script ran. Unless a process of its own lives on, that was someone else. */
  savedByOthers(id: string): void {
    const run = this.#latest.get(id);
    if (run && !run.restarts && !run.leftProcesses) run.runsInLoop = 0;
  }

  /** Someone has made it plain that the latest changes are theirs. */
  reset(): void {
    for (const run of this.#latest.values()) run.runsInLoop = 0;
  }

  forget(id: string): void {
    this.#latest.delete(id);
  }

  /** A task that restarts is always running, which says nothing about who wrote a file. */
  #runsAt(time: number | undefined): [string, TracedRun][] {
    return time === undefined ? [] : [...this.#latest].filter(([, run]) => !run.restarts && spans(run, time));
  }
}

function spans({ startedAt, endedAt }: TracedRun, time: number): boolean {
  return startedAt <= time && time <= endedAt;
}

/** A service or a background process can write at any time. Unlike a person, it does so equally long after each start. */
function mayBeOwnChange(run: TracedRun, changedAt: number): boolean {
  if (!run.restarts && spans(run, changedAt)) return true;
  if (!(run.leftProcesses || (run.restarts && spans(run, changedAt)))) return false;
  const delayMs = changedAt - run.startedAt;
  return Math.abs(delayMs - (run.delayMs ?? delayMs)) <= JITTER.ms + delayMs * JITTER.share;
}
