import type { Reason, RuleState } from "@gel-watch/events";
import { whyWaiting } from "@gel-watch/text";
import type { HeldReason, Position } from "../scheduler/order.ts";
import type { TaskState } from "../scheduler/task-state.ts";
import type { Obstacle } from "../task.ts";
import type { Entry } from "./report.ts";
import type { RunLog } from "./run-log.ts";

/** The part of an entry that says how things stand, and why. */
type Condition = Pick<Entry, "state" | "reason" | "reasonCode" | "acceptable"> & { obstacle?: Obstacle };

const HELD: Record<HeldReason, [Reason, string]> = {
  paused: ["paused", "paused"],
  retry: ["retry", "will retry"],
  loop: ["loop", "it may be feeding itself"],
  "steady-writes": ["loop", "files keep changing"],
};

/** Where a task stands. `databaseObstacle` is set while the database's version cannot be read. */
export function conditionOf(task: TaskState, position: Position, databaseObstacle: Obstacle | undefined): Condition {
  const condition = ownCondition(task, position);
  // Its last run passed, but nobody can say whether the database is still the one that it ran on.
  const isInDoubt = task.task.readsDatabase && (condition.state === "ok" || condition.state === "idle");
  if (!isInDoubt || !databaseObstacle) return condition;
  return { state: "held", reasonCode: "retry", reason: databaseObstacle.summary, obstacle: databaseObstacle };
}

function ownCondition({ run, next, outcome }: TaskState, { state, waitsFor, heldFor }: Position): Condition {
  const on = waitsFor.flatMap(({ task }) => task.name ?? []);
  if (state === "blocked") return blockedBy(on);
  if (state === "due" && next?.announced) return { state, reason: whyWaiting({ reason: next.announced, on }) };
  if (state === "running" && run?.isDown) return { state, reason: "its port has closed" };
  if (state !== "failed" && state !== "held") return { state, reason: null };

  const obstacle = outcome && "obstacle" in outcome ? outcome.obstacle : undefined;
  if (outcome?.kind === "retry" && (heldFor ?? "retry") === "retry") {
    return { state, reasonCode: outcome.reason, reason: outcome.obstacle.summary, obstacle };
  }
  if (heldFor) return { state, reasonCode: HELD[heldFor][0], reason: HELD[heldFor][1], obstacle };
  switch (outcome?.kind) {
    case "hook-failed":
      return outcome.side === "before" ? blockedBy([outcome.hook]) : { state: "ok", reason: null };
    case "held": {
      const { reason, acceptable } = outcome;
      return {
        state,
        reasonCode: reason,
        reason: outcome.obstacle.summary,
        obstacle,
        ...(acceptable && { acceptable }),
      };
    }
    case "failed":
      return { state, reason: obstacle?.summary ?? null, obstacle };
    default:
      return { state, reasonCode: "stopped", reason: null };
  }
}

function blockedBy(on: string[]): Condition {
  return { state: "blocked", reasonCode: "after", reason: whyWaiting({ reason: "blocked", on }) };
}

/** Where a hook of this task stands. One that failed no longer counts once the task has succeeded without it. */
export function conditionOfHook(log: RunLog, { result, resultStartedAt }: TaskState): Condition | undefined {
  const condition = (state: RuleState): Condition => ({ state, reason: null });
  if (log.running) return condition("running");
  if (log.last?.status === "ok") return condition("ok");
  if (result === "ok" && resultStartedAt > log.endedAt) return undefined;
  return log.last?.status === "cancelled" ? { ...condition("held"), reasonCode: "stopped" } : condition("failed");
}

/** Adds what the runs have shown. Where there is an obstacle, the last run is an older matter, and is not given as the cause. */
export function entryOf(
  identity: Pick<Entry, "name" | "kind" | "taskId" | "service">,
  { obstacle, ...condition }: Condition,
  { running, last, failure }: RunLog,
): Entry {
  const entry: Entry = { ...identity, ...condition, diagnostics: [], running, last, lastFailure: failure?.run ?? null };
  if (entry.state !== "failed" && entry.state !== "held") return entry;
  entry.diagnostics = (obstacle ?? last)?.diagnostics ?? [];
  if (!obstacle && failure && failure.run === last?.run) entry.output = failure.output;
  return entry;
}
