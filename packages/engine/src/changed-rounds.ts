import type { EventStream } from "@gel-watch/events";
import type { RuleSet } from "./rules/rule-set.ts";
import type { Scheduler } from "./scheduler/scheduler.ts";
import type { TaskState } from "./scheduler/task-state.ts";
import type { FirstRun } from "./task.ts";

/** Rules that rewrite each other's files get this many runs each, or as many as there are rules. */
const MOST_RUNS = 3;

/** A rule's runs so far. */
interface Asked {
  count: number;
  /** The files of the last one, and whether no other rule ran in its round. */
  paths: string[] | undefined;
  alone: boolean;
  toldOfLoop?: boolean;
}

/** `run --changed`. One rule's output can be another's input, so after each round it asks again what is out of date. */
export class ChangedRounds {
  readonly #scheduler: Scheduler;
  readonly #rules: RuleSet;
  readonly #events: EventStream;
  readonly #asked = new Map<string, Asked>();

  constructor(scheduler: Scheduler, rules: RuleSet, events: EventStream) {
    this.#scheduler = scheduler;
    this.#rules = rules;
    this.#events = events;
  }

  /** The runs of the next round, by the task's id. None means that all is done. */
  async next(): Promise<Map<string, FirstRun>> {
    const { tasks } = this.#scheduler;
    const due = new Map<string, FirstRun>();
    for (const [id, state] of tasks) {
      // One that is still due from an earlier round is blocked.
      const run = state.next ? undefined : await this.#runFor(state);
      if (run) due.set(id, run);
    }
    // What a rule has to run for is not known until those before it have had their runs, so it is left for a later round.
    const behind = new Set<string>();
    for (let size = -1; size < behind.size; ) {
      size = behind.size;
      for (const [id, { task }] of tasks)
        if (task.after?.some((other) => due.has(other) || behind.has(other))) behind.add(id);
    }
    for (const id of behind) due.delete(id);
    for (const [id, { paths }] of due) {
      this.#asked.set(id, { count: (this.#asked.get(id)?.count ?? 0) + 1, paths, alone: due.size === 1 });
    }
    return due;
  }

  async #runFor({ task, result, snapshot }: TaskState): Promise<FirstRun | undefined> {
    const record = this.#rules.get(task.name ?? "")?.record;
    const asked = this.#asked.get(task.id);
    // What a formatter has changed in its own files can wait for the next call. Files that have their old bytes again
    // cannot: they may have been stashed while the script read them.
    const own = new Set(asked?.alone && !snapshot.hasSameBytes() ? snapshot.paths : []);
    const paths = ((await record?.compare()) ?? []).filter((path) => !own.has(path));
    const failedHere = result === "failed" || result === "held";
    if (!record?.succeeded && !failedHere) return { cause: "catch-up" };
    // From a rule's first run on, the scheduler follows the database for it.
    const databaseChanged = !asked && record?.isBehind(snapshot.databaseVersion);
    if (paths.length === 0 && !databaseChanged) return undefined;
    if (asked && asked.count >= Math.max(MOST_RUNS, this.#scheduler.tasks.size)) {
      const message = `${task.name} has run ${asked.count} times, and its files still change. If a script writes them, add them to the rule's ignore.`;
      if (!asked.toldOfLoop) this.#events.notice("warning", "rule-loop", message);
      asked.toldOfLoop = true;
      return undefined;
    }
    if (databaseChanged) return { cause: "catch-up", databaseChanged: true };
    // The files of a run that failed are still to be dealt with.
    return { cause: "catch-up", paths: failedHere ? asked?.paths && [...asked.paths, ...paths] : paths };
  }
}
