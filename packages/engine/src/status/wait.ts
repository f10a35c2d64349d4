import { type OwnState, type Position, positions } from "../scheduler/order.ts";
import type { Scheduler } from "../scheduler/scheduler.ts";
import type { TaskState } from "../scheduler/task-state.ts";

type PositionOf = (state: TaskState) => Position;

/**
 * Decides when one call of `wait` has its answer. That is as soon as nothing is due or running, but such a moment may
 * never come: retries can overlap, rules can feed each other, and some program can keep writing a watched file.
 *
 * So a retry of a run that failed after the call is not waited for, and the rest is waited for in rounds. A round ends when
 * all that was due at its start has run, which takes each change one step along its chain. Work that is left after more
 * rounds than any chain has steps is not the doing of a save from before the call.
 */
export class Wait {
  readonly #scheduler: Scheduler;
  readonly #now: () => number;
  readonly #calledAt: number;
  /** The ids of the tasks that have had work since the call. */
  readonly #involved = new Set<string>();
  #rounds = 0;
  #roundStartedAt: number;
  #resultsAtRoundStart?: string;

  /** Make it when every change from before the call has reached the scheduler. */
  constructor(scheduler: Scheduler, now: () => number) {
    this.#scheduler = scheduler;
    this.#now = now;
    this.#calledAt = this.#roundStartedAt = now();
  }

  /** Call after each step of the scheduler. Returns where these tasks stand for the caller, once that is known. */
  answer(states: TaskState[]): PositionOf | undefined {
    const positionOf = positions(this.#scheduler.tasks, (state) => this.#ownStateOf(state));
    const unfinished = states.filter((state) => ["due", "running"].includes(positionOf(state).state));
    if (unfinished.length === 0) return positionOf;

    for (const { task } of unfinished) this.#involved.add(task.id);
    const results = states.map(({ resultStartedAt }) => resultStartedAt).join();
    this.#resultsAtRoundStart ??= results;
    // A task that waits for another cannot hold a round up: steady writes may keep the other one due for ever.
    const isOfThisRound = (state: TaskState): boolean =>
      state.dueSince <= this.#roundStartedAt && (state.isWorking || positionOf(state).waitsFor.length === 0);
    if (results === this.#resultsAtRoundStart || unfinished.some(isOfThisRound)) return undefined;

    // A task takes one round in a chain, and a second if it rewrites its own files.
    if (++this.#rounds >= 2 * this.#involved.size + 2) return this.#withoutLaterWork(unfinished);
    this.#roundStartedAt = this.#now();
    this.#resultsAtRoundStart = results;
    return undefined;
  }

  #ownStateOf(state: TaskState): OwnState {
    const own = this.#scheduler.ownStateOf(state);
    const cause = (state.next ?? state.run?.trigger)?.cause;
    const isLaterRetry = cause === "retry" && state.result === "failed" && state.dueSince > this.#calledAt;
    if (isLaterRetry && own.state !== "ready") return { state: "held", heldFor: "retry" };
    // That a task is in a loop is only a guess, which the rounds put to the test.
    return own.heldFor === "loop" ? { state: "due" } : own;
  }

  /** If someone has been saving since the call, the work that is left is for those saves. Otherwise it is a loop. */
  #withoutLaterWork(unfinished: TaskState[]): PositionOf {
    const isLoop = this.#scheduler.lastSaveAt <= this.#calledAt;
    return positions(this.#scheduler.tasks, (state) => {
      if (!unfinished.includes(state)) return this.#ownStateOf(state);
      if (isLoop) return { state: "held", heldFor: "loop" };
      if (state.dueSince <= this.#roundStartedAt || state.result === "idle")
        return { state: "held", heldFor: "steady-writes" };
      return { state: state.run?.readyAt === undefined ? state.result : "ready" };
    });
  }
}
