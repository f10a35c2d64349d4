import type { RuleState } from "@gel-watch/events";
import type { TaskState } from "./task-state.ts";

/** Why a due run is not going to start by itself for now. */
export type HeldReason = "paused" | "retry" | "loop" | "steady-writes";

/** Where a task stands by itself, before the tasks that it comes after are taken into account. */
export interface OwnState {
  state: Exclude<RuleState, "blocked">;
  heldFor?: HeldReason;
}

/** Where a task stands among the others. */
export interface Position {
  state: RuleState;
  heldFor?: HeldReason;
  /** The tasks that it comes after and that are not done: failed ones if it is blocked, and else due or running ones. */
  waitsFor: TaskState[];
  /** A task whose run is under way can be blocked from its next one, and its state is then still `running`. */
  blocked: boolean;
}

const BLOCKING_STATES: RuleState[] = ["failed", "blocked", "held"];

/**
 * Returns a function that says where each task stands at this moment. It remembers its answers, so make a new one
 * whenever a task has moved on.
 */
export function positions(
  states: ReadonlyMap<string, TaskState>,
  ownStateOf: (state: TaskState) => OwnState,
): (state: TaskState) => Position {
  const known = new Map<TaskState, Position>();

  function positionOf(state: TaskState): Position {
    return known.getOrInsertComputed(state, () => {
      const earlier = (state.task.after ?? []).flatMap((id) => states.get(id) ?? []);
      const wrong = earlier.filter((other) => BLOCKING_STATES.includes(positionOf(other).state));
      const blocked = wrong.length > 0;
      const own = ownStateOf(state);
      return {
        state: blocked && own.state !== "running" ? "blocked" : own.state,
        heldFor: own.heldFor,
        blocked,
        waitsFor: blocked ? wrong : earlier.filter(isUnfinished),
      };
    });
  }

  /** A task that is idle itself counts while one before it is at work, since that one may yet make it due. */
  function isUnfinished(other: TaskState): boolean {
    const { state, waitsFor } = positionOf(other);
    return state === "due" || state === "running" || waitsFor.length > 0;
  }

  return positionOf;
}
