import type { Dispatcher } from "../dispatcher.ts";
import { systemClock } from "../scheduler/clock.ts";
import { mostRounds } from "../scheduler/generation.ts";
import type { OwnState, Position } from "../scheduler/order.ts";
import { positions } from "../scheduler/order.ts";
import type { TaskState } from "../scheduler/task-state.ts";
import type { Report } from "./report.ts";
import type { StatusTracker } from "./status-tracker.ts";

/**
 * One call of `wait`. It has its answer as soon as nothing is due or running, but such a moment may never come: retries can
 * overlap, rules can feed each other, and some program can keep writing a watched file.
 *
 * So a retry of a run that failed after the call is not waited for, and the rest is waited for in rounds. A round ends when
 * all that was due at its start has run, which takes each change one step along its chain. Work that is left after more
 * rounds than any chain has steps is either a loop, or for saves that came after the call.
 */
export class Wait {
  readonly #dispatcher: Dispatcher;
  readonly #status: StatusTracker;
  readonly #ids: string[] | undefined;
  readonly #calledAt = systemClock.now();
  /** The ids of the tasks that have had work since the call. */
  readonly #involved = new Set<string>();
  #rounds = 0;
  #roundStartedAt = this.#calledAt;
  #resultsAtRoundStart?: string;

  /** Make it when every change from before the call has reached the scheduler. `ids` are the tasks to wait for, or else all. */
  constructor(dispatcher: Dispatcher, status: StatusTracker, ids: string[] | undefined) {
    this.#dispatcher = dispatcher;
    this.#status = status;
    this.#ids = ids;
  }

  /** `undefined` if the signal comes first. */
  report(signal: AbortSignal): Promise<Report | undefined> {
    return this.#dispatcher.until(() => this.#check(), signal);
  }

  /** Called after each step of the scheduler. */
  #check(): Report | undefined {
    const { scheduler } = this.#dispatcher;
    const positionOf = positions(scheduler.tasks, (state) => this.#ownStateOf(state));
    const states = this.#status.statesOf(this.#ids);
    const unfinished = states.filter((state) => ["due", "running"].includes(positionOf(state).state));
    if (unfinished.length === 0) return this.#status.reportOn(states, positionOf);
    if (!this.#endsRound(states, unfinished, positionOf)) return undefined;

    // The scheduler has yet to find out about a task that has begun to repeat, by letting it rest.
    const isRepeating = ({ next, run }: TaskState): boolean => ((run ?? next)?.lineage.generation ?? 0) > 0;
    const isSaved = scheduler.lastSaveAt > this.#calledAt;
    const repeating = unfinished.filter((state) => isRepeating(state) && positionOf(state).waitsFor.length === 0);
    const looping = isSaved ? [] : unfinished.filter((state) => isRepeating(state) && state.latest?.isInLoop);
    const isKnown = isSaved || repeating.every((state) => looping.includes(state));
    if (++this.#rounds < mostRounds(this.#involved.size) || !isKnown) {
      this.#roundStartedAt = systemClock.now();
      return undefined;
    }
    const lastStateOf = (state: TaskState): OwnState => {
      if (looping.includes(state)) return { state: "held", heldFor: "loop" };
      return unfinished.includes(state) ? this.#stateWithoutLaterSaves(state) : this.#ownStateOf(state);
    };
    return this.#status.reportOn(states, positions(scheduler.tasks, lastStateOf));
  }

  #endsRound(states: TaskState[], unfinished: TaskState[], positionOf: (state: TaskState) => Position): boolean {
    for (const { task } of unfinished) this.#involved.add(task.id);
    const results = states.map(({ resultStartedAt }) => resultStartedAt).join();
    this.#resultsAtRoundStart ??= results;
    // A task that waits for another cannot hold a round up: steady writes may keep the other one due for ever.
    const isOfThisRound = (state: TaskState): boolean =>
      state.dueSince <= this.#roundStartedAt && (state.isWorking || positionOf(state).waitsFor.length === 0);
    if (results === this.#resultsAtRoundStart || unfinished.some(isOfThisRound)) return false;
    this.#resultsAtRoundStart = results;
    return true;
  }

  #ownStateOf(state: TaskState): OwnState {
    const own = this.#dispatcher.scheduler.ownStateOf(state);
    const cause = (state.next ?? state.run?.trigger)?.cause;
    const isLaterRetry = cause === "retry" && state.result === "failed" && state.dueSince > this.#calledAt;
    if (isLaterRetry && own.state !== "ready") return { state: "held", heldFor: "retry" };
    // A task that rests may yet turn out to be in no loop.
    return own.heldFor === "loop" ? { state: "due" } : own;
  }

  #stateWithoutLaterSaves({ dueSince, result, run, isWorking }: TaskState): OwnState {
    const hasHadNoTurn = dueSince <= this.#roundStartedAt || (result === "idle" && !run);
    if (hasHadNoTurn) return { state: "held", heldFor: "steady-writes" };
    return { state: run && !isWorking ? "ready" : result };
  }
}
