/*
 * The one answer to "is this a loop?" is a run's generation: how many earlier runs of the same task have led to it. A run
 * for a save has generation 0. If it writes its own files, the next has generation 1, and so has a run that it sets off by
 * way of other tasks.
 *
 * Nothing says who wrote a file, so this is a guess: a change that comes during a run may be that run's doing. A wrong
 * guess only delays a run, or spares one on bytes that the task has just run on.
 */

/** The last generation that gets a run which nobody has clearly asked for, such as one for a failure that may have passed. */
export const LAST_RERUN = 2;
/** From this generation on, a task rests before each run. A save during the rest shows that it was no loop. */
const LOOP = { quick: 4, slow: 8 };
export const REST_MS = 1000;

/** A slow script may be meeting real edits, so it gets more runs before we call it a loop. */
export function isLoop(generation: number, lastRunMs: number): boolean {
  return generation >= (lastRunMs < REST_MS ? LOOP.quick : LOOP.slow);
}

/**
 * How many rounds of runs it takes so many tasks to come to rest, if they ever do. Each takes one as a link in a chain, and
 * a second if it rewrites its own files. Two more show that it has stopped.
 */
export function mostRounds(tasks: number): number {
  return 2 * tasks + 2;
}

/** What has led to one run. */
export class Lineage {
  readonly #task: string;
  /** The runs that may have made the changes that this one is for. */
  readonly #parents = new Set<Lineage>();
  /** For each task, how many of its runs are among the ancestors. Set when the run has ended. */
  #counts?: Map<string, number>;

  constructor(task: string) {
    this.#task = task;
  }

  get generation(): number {
    return this.runsOf(this.#task);
  }

  /** How many runs of this task have led to it. */
  runsOf(task: string): number {
    return this.#ancestors().get(task) ?? 0;
  }

  /** Whether no script can have caused the run. */
  get isUsers(): boolean {
    return this.#ancestors().size === 0;
  }

  /** Notes a change that one of these runs may have made. With none it is the user's, and so is the run. */
  blame(runs: Lineage[]): void {
    if (runs.length === 0) {
      this.#parents.clear();
      this.#counts?.clear();
    }
    for (const run of runs) this.#parents.add(run);
  }

  end(): void {
    // A script that outlasts the whole run is no step in a loop. It is a slow test suite, say, during which someone saved.
    for (const parent of this.#parents) if (!parent.#counts) this.#parents.delete(parent);
    this.#counts = this.#ancestors();
    this.#parents.clear();
  }

  /** Runs that overlap share their ancestors, and `known` has each of those counted once. */
  #ancestors(known = new Map<Lineage, Map<string, number>>()): Map<string, number> {
    if (this.#counts) return this.#counts;
    const counts = new Map<string, number>();
    for (const parent of this.#parents) {
      const inherited = new Map(known.getOrInsertComputed(parent, () => parent.#ancestors(known)));
      inherited.set(parent.#task, (inherited.get(parent.#task) ?? 0) + 1);
      for (const [task, count] of inherited) counts.set(task, Math.max(count, counts.get(task) ?? 0));
    }
    return counts;
  }
}
