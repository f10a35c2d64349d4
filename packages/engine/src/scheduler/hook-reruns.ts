import { Stage, type Task } from "../task.ts";
import type { CurrentRun, TaskState } from "./task-state.ts";

/**
 * Decides when an after-hook that has failed gets another run. A hook has no files of its own, but a generator that failed on
 * a query passes once that query is fixed. The sign of that is a rule that passes after a change of the user's.
 *
 * A hook can write a rule's files too, and nothing says who wrote a file while a script ran. So reruns are counted: each save
 * while no script runs allows two. The second is for a fix that is saved during the first.
 */
export class HookReruns {
  #left = 1;

  /** A file has changed while no script was running. */
  saved(): void {
    this.#left = 2;
  }

  /** The tasks to run again, now that this run has passed. */
  after({ stage }: Task, { filesChangedAt, forSameBytes }: CurrentRun, all: Iterable<TaskState>): TaskState[] {
    if (stage !== Stage.Rule || filesChangedAt === undefined || this.#left === 0) return [];
    // The same bytes fix nothing, unless the user has saved them to ask for a run.
    if (forSameBytes && this.#left < 2) return [];
    const due = [...all].filter(
      ({ kind, outcome, resultStartedAt }) =>
        kind === "idle" &&
        outcome?.kind === "hook-failed" &&
        outcome.side === "after" &&
        resultStartedAt < filesChangedAt,
    );
    if (due.length > 0) this.#left--;
    return due;
  }
}
