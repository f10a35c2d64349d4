import type { EventStream } from "@gel-watch/events";
import type { RuleSet } from "./rules/rule-set.ts";
import { mostRounds } from "./scheduler/generation.ts";
import type { TaskState } from "./scheduler/task-state.ts";
import type { FirstRun } from "./task.ts";

/**
 * `run --changed`. It passes over the rules in their order, and asks of each whether it is out of date once those before it are
 * not. One rule's output can be an earlier one's input, so passes follow until one has had no run. Yields the runs of each
 * round, by the task's id.
 */
export async function* changedRounds(
  tasks: ReadonlyMap<string, TaskState>,
  rules: RuleSet,
  events: EventStream,
  signal: AbortSignal,
): AsyncGenerator<Map<string, FirstRun>> {
  /** For each rule that has run, whether no other ran in its last round. */
  const ranAlone = new Map<string, boolean>();
  /** The rules whose files never come to rest. Those after them still get their runs. */
  const givenUp = new Set<string>();
  const ordered = inOrder(tasks);
  /** The rules that this pass has yet to find up to date. */
  let pending = new Map(ordered);
  for (let rounds = 0, passBeganAt = 0; !signal.aborted; ) {
    const round = new Map<string, FirstRun>();
    for (const [id, state] of pending) {
      if (state.task.after?.some((other) => pending.has(other))) continue;
      // One that is still due from an earlier round is blocked.
      const run = state.next || givenUp.has(id) ? undefined : await runFor(state, rules, ranAlone.get(id) === true);
      if (run) round.set(id, run);
      else pending.delete(id);
    }
    if (round.size === 0 && rounds === passBeganAt) return;
    if (round.size === 0) {
      [pending, passBeganAt] = [new Map(ordered), rounds];
      continue;
    }
    const repeating = [...round.keys()].filter((id) => ranAlone.has(id));
    if (repeating.length > 0 && rounds >= mostRounds(ranAlone.size)) {
      const names = repeating.map((id) => tasks.get(id)?.task.name).join(", ");
      const message = `The files of ${names} still change after ${rounds} rounds of runs. If a script writes them, add them to the rule's ignore.`;
      events.notice("warning", "rule-loop", message);
      for (const id of repeating) givenUp.add(id);
      continue;
    }
    for (const id of round.keys()) ranAlone.set(id, round.size === 1);
    rounds++;
    yield round;
  }
}

/** Each comes after those that its `after` names. */
function inOrder(tasks: ReadonlyMap<string, TaskState>): Map<string, TaskState> {
  const ordered = new Map<string, TaskState>();
  function place(id: string): void {
    const state = tasks.get(id);
    if (!state || ordered.has(id)) return;
    state.task.after?.forEach(place);
    ordered.set(id, state);
  }
  tasks.keys().forEach(place);
  return ordered;
}

async function runFor(state: TaskState, rules: RuleSet, ranAlone: boolean): Promise<FirstRun | undefined> {
  const { task, result, snapshot, latest } = state;
  const record = rules.get(task.name ?? "")?.record;
  // If a script rewrites its own input, as a formatter does, it is not run a second time. The next call will.
  const own = new Set(ranAlone ? snapshot.paths : []);
  const paths = ((await record?.compare()) ?? []).filter((path) => !own.has(path));
  const failedHere = result === "failed" || result === "held";
  if (!record?.succeeded && !failedHere) return { cause: "catch-up" };
  // From a rule's first run on, the scheduler follows the database for it.
  if (!latest && record?.isBehind(snapshot.databaseVersion)) return { cause: "catch-up", databaseChanged: true };
  if (paths.length === 0) return undefined;
  if (!failedHere || !latest) return { cause: "catch-up", paths };
  // The files of a run that failed are still to be dealt with.
  return { cause: "catch-up", paths: latest.trigger.everything ? undefined : [...latest.trigger.paths, ...paths] };
}
