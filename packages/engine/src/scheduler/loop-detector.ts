/** The runs of a task that is in a loop are this far apart. */
const LOOP_SPACING_MS = 1000;
/** A task is in a loop when one save has given it this many runs, and yet another is due. */
const QUICK_RUNS = 4;
/** A slow script may be meeting real edits, so it gets more runs before we call it a loop. */
const SLOW_RUNS = 8;

/** What is remembered of a task's latest run. */
interface TracedRun {
  startedAt: number;
  /** Infinite while it runs. */
  endedAt: number;
  /** When the change came that it is for. `undefined` for a run that was asked for. */
  changedAt: number | undefined;
  /** From the start of the run before to that change. */
  delayMs: number | undefined;
  isServer: boolean;
  leftProcesses: boolean;
  /** The number of the save that set it off, and how many runs of this task that save has set off so far. */
  save: number;
  runs: number;
  /** Whether the change came from the task's own run before. */
  ownChange: boolean;
}

/**
 * Notices tasks that keep setting themselves or each other off. It only names and slows them: no run is ever dropped
 * on its word, so a wrong guess costs little.
 *
 * A change that comes while no script runs is a new save. One that comes during a run belongs to that run's save.
 */
export class LoopDetector {
  readonly #latest = new Map<string, TracedRun>();
  #saves = 0;

  /** When a task may start for a change at `changedAt`, if that would be one more turn of a loop. */
  nextTurnAt(id: string, changedAt: number): number | undefined {
    const last = this.#latest.get(id);
    if (!last || last.runs < QUICK_RUNS) return undefined;
    const tookMs = (last.isServer ? changedAt : Math.max(last.endedAt, changedAt)) - last.startedAt;
    if (last.runs < (tookMs < LOOP_SPACING_MS ? QUICK_RUNS : SLOW_RUNS)) return undefined;
    const byScript = mayBeOwnChange(last, changedAt) || this.#runsAt(changedAt).length > 0;
    return byScript ? last.startedAt + LOOP_SPACING_MS : undefined;
  }

  started(id: string, now: number, changedAt: number | undefined, isServer: boolean): void {
    const last = this.#latest.get(id);
    const followed = last !== undefined && changedAt !== undefined;
    this.#latest.set(id, {
      startedAt: now,
      endedAt: Number.POSITIVE_INFINITY,
      changedAt,
      delayMs: followed ? changedAt - last.startedAt : undefined,
      isServer,
      leftProcesses: false,
      save: last?.save ?? 0,
      runs: last?.runs ?? 0,
      ownChange: followed && mayBeOwnChange(last, changedAt),
    });
  }

  leftProcesses(id: string): void {
    const run = this.#latest.get(id);
    if (run) run.leftProcesses = true;
  }

  ended(id: string, now: number): void {
    const run = this.#latest.get(id);
    if (!run) return;
    // A script that outlasts the whole run is no step in a loop. It is a slow test suite, say, during which someone saved.
    const causes = this.#runsAt(run.changedAt).filter(({ endedAt }) => endedAt <= now);
    const save = Math.max(run.ownChange ? run.save : 0, ...causes.map((cause) => cause.save)) || ++this.#saves;
    Object.assign(run, { endedAt: now, save, runs: save === run.save ? run.runs + 1 : 1 });
  }

  /** Someone has made it plain that the latest changes are theirs. */
  reset(): void {
    for (const run of this.#latest.values()) run.runs = 0;
  }

  forget(id: string): void {
    this.#latest.delete(id);
  }

  /** A server is always running, which says nothing about who wrote a file. */
  #runsAt(time: number | undefined): TracedRun[] {
    return time === undefined ? [] : [...this.#latest.values()].filter((run) => !run.isServer && spans(run, time));
  }
}

function spans({ startedAt, endedAt }: TracedRun, time: number): boolean {
  return startedAt <= time && time <= endedAt;
}

/** A server or a background process can write at any time. Unlike a person, it does so equally long after each start. */
function mayBeOwnChange(run: TracedRun, changedAt: number): boolean {
  if (!run.isServer && spans(run, changedAt)) return true;
  if (!(run.leftProcesses || (run.isServer && spans(run, changedAt)))) return false;
  const delayMs = changedAt - run.startedAt;
  return Math.abs(delayMs - (run.delayMs ?? delayMs)) <= 150 + delayMs * 0.15;
}
