import type { Dispatcher } from "../dispatcher.ts";
import { systemClock } from "../scheduler/clock.ts";
import { type OwnState, type Position, positions } from "../scheduler/order.ts";
import type { TaskState } from "../scheduler/task-state.ts";
import type { Report } from "./report.ts";
import type { StatusTracker } from "./status-tracker.ts";

/** How long rules are kept from running, to see whether their files change without them. */
const PROBE_MS = 1000;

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
  async report(signal: AbortSignal): Promise<Report | undefined> {
    const result = await this.#dispatcher.until(() => this.#check(), signal);
    if (result !== "restless") return result;

    using _putOff = this.#dispatcher.scheduler.putOff([...this.#involved]);
    await this.#dispatcher.until(() => !this.#unfinished().some(({ isWorking }) => isWorking) || undefined, signal);
    const probe = AbortSignal.any([signal, AbortSignal.timeout(PROBE_MS)]);
    const isSaved = await this.#dispatcher.until(
      () => this.#dispatcher.scheduler.lastSaveAt > this.#calledAt || undefined,
      probe,
    );
    if (signal.aborted) return undefined;
    const unfinished = this.#unfinished();
    return this.#reportWith((state) => {
      if (!unfinished.includes(state)) return this.#ownStateOf(state);
      return isSaved ? this.#stateWithoutLaterSaves(state) : { state: "held", heldFor: "loop" };
    });
  }

  /** Called after each step of the scheduler. */
  #check(): Report | "restless" | undefined {
    const positionOf = this.#positions();
    const unfinished = this.#unfinished(positionOf);
    if (unfinished.length === 0) return this.#reportWith((state) => this.#ownStateOf(state));

    for (const { task } of unfinished) this.#involved.add(task.id);
    const results = this.#status
      .statesOf(this.#ids)
      .map(({ resultStartedAt }) => resultStartedAt)
      .join();
    this.#resultsAtRoundStart ??= results;
    // A task that waits for another cannot hold a round up: steady writes may keep the other one due for ever.
    const isOfThisRound = (state: TaskState): boolean =>
      state.dueSince <= this.#roundStartedAt && (state.isWorking || positionOf(state).waitsFor.length === 0);
    if (results === this.#resultsAtRoundStart || unfinished.some(isOfThisRound)) return undefined;

    // A task takes one round in a chain, and a second if it rewrites its own files. Two more show that it has stopped.
    if (++this.#rounds >= 2 * this.#involved.size + 2) return "restless";
    this.#roundStartedAt = systemClock.now();
    this.#resultsAtRoundStart = results;
    return undefined;
  }

  #positions(): (state: TaskState) => Position {
    return positions(this.#dispatcher.scheduler.tasks, (state) => this.#ownStateOf(state));
  }

  #unfinished(positionOf = this.#positions()): TaskState[] {
    return this.#status.statesOf(this.#ids).filter((state) => ["due", "running"].includes(positionOf(state).state));
  }

  #reportWith(ownStateOf: (state: TaskState) => OwnState): Report {
    return this.#status.reportOn(
      this.#status.statesOf(this.#ids),
      positions(this.#dispatcher.scheduler.tasks, ownStateOf),
    );
  }

  #ownStateOf(state: TaskState): OwnState {
    const own = this.#dispatcher.scheduler.ownStateOf(state);
    const cause = (state.next ?? state.run?.trigger)?.cause;
    const isLaterRetry = cause === "retry" && state.result === "failed" && state.dueSince > this.#calledAt;
    if (isLaterRetry && own.state !== "ready") return { state: "held", heldFor: "retry" };
    // That a task is in a loop is only a guess, which the rounds put to the test.
    return own.heldFor === "loop" ? { state: "due" } : own;
  }

  #stateWithoutLaterSaves({ dueSince, result, run }: TaskState): OwnState {
    const hasHadNoTurn = dueSince <= this.#roundStartedAt || (result === "idle" && !run);
    if (hasHadNoTurn) return { state: "held", heldFor: "steady-writes" };
    return { state: run?.readyAt === undefined ? result : "ready" };
  }
}
