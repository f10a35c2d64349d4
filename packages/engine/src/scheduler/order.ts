import type { RuleState } from "@gel-watch/events";
import type { TaskState } from "./task-state.ts";

/** Where a task stands among the others. */
export interface Position {
  state: RuleState;
  /** The tasks that it comes after and that are not done: failed ones if it is blocked, and else due or running ones. */
  waitsFor: TaskState[];
  blocked: boolean;
  hold: Hold | undefined;
}

/** Why a due run is not going to start by itself for now. */
export type Hold = "paused" | "retry" | "loop";

const WRONG: RuleState[] = ["failed", "blocked", "held"];

/**
 * Returns a function that says where each task stands at this moment. It remembers its answers, so make a new one
 * whenever a task has moved on.
 */
export function positions(
  tasks: ReadonlyMap<string, TaskState>,
  holdOf: (task: TaskState) => Hold | undefined,
): (task: TaskState) => Position {
  const known = new Map<TaskState, Position>();

  function positionOf(task: TaskState): Position {
    return known.getOrInsertComputed(task, () => {
      const earlier = (task.task.after ?? []).flatMap((id) => tasks.get(id) ?? []);
      const wrong = earlier.filter((other) => WRONG.includes(positionOf(other).state));
      const blocked = wrong.length > 0;
      const hold = task.next && holdOf(task);
      return {
        state: stateOf(task, blocked, hold),
        blocked,
        hold,
        waitsFor: blocked ? wrong : earlier.filter(isUnfinished),
      };
    });
  }

  /** A task that is idle itself counts while one before it is at work, since that one may yet make it due. */
  function isUnfinished(task: TaskState): boolean {
    const { state, waitsFor } = positionOf(task);
    return state === "due" || state === "running" || waitsFor.length > 0;
  }

  function stateOf(task: TaskState, blocked: boolean, hold: Hold | undefined): RuleState {
    const { run, next } = task;
    if (run && !run.ready && !(next && task.task.onBusy === "restart")) return "running";
    if (blocked) return "blocked";
    if (next) return hold ? "held" : "due";
    return run ? "ready" : task.result;
  }

  return positionOf;
}
