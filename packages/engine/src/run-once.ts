import { join } from "node:path";
import type { Project, Rule } from "@gel-watch/config";
import { stateFolder } from "@gel-watch/state";
import { changedRounds } from "./changed-rounds.ts";
import { Dispatcher } from "./dispatcher.ts";
import { takeLock } from "./lock.ts";
import { RuleSet } from "./rules/rule-set.ts";
import type { Runs } from "./runs.ts";
import type { TaskState } from "./scheduler/task-state.ts";
import type { Report } from "./status/report.ts";
import { StatusTracker } from "./status/status-tracker.ts";
import type { DatabaseState, FirstRun } from "./task.ts";

interface RunOnceOptions {
  project: Project;
  rules: Rule[];
  /** Only those that catch-up would run. */
  onlyChanged: boolean;
  runs: Runs;
  /** Reads the database's version. Only rules with `gel-schema` need it. */
  lookAtDatabase?(): Promise<DatabaseState>;
  signal: AbortSignal;
}

export interface RunOnceResult {
  report: Report;
  /** `false` if the signal came first. */
  finished: boolean;
}

/** Runs rules once, and returns their status. It never waits for git, since git's own hooks run under its lock. */
export async function runOnce(options: RunOnceOptions): Promise<RunOnceResult> {
  const { project, rules, onlyChanged, runs, lookAtDatabase, signal } = options;
  const { events } = runs;
  const followDatabase = async (): Promise<void> => {
    if (lookAtDatabase) scheduler.databaseChanged((await lookAtDatabase()).version);
  };
  const ruleSet = new RuleSet(runs, "once");
  const dispatcher = new Dispatcher({
    events,
    // Nothing is being watched, so what a run has written is found by looking.
    async collectChanges({ id, name = "" }, snapshot) {
      await followDatabase();
      const changes = (await ruleSet.get(name)?.record?.findChanges()) ?? [];
      for (const change of changes) snapshot.note(change);
      // Files that have their old bytes again may have been stashed while the script read them, so it has to run again.
      if (onlyChanged && snapshot.hasSameBytes()) scheduler.changed(new Map([[id, changes]]));
    },
    // A record reads every digest itself.
    readDigest() {},
  });
  const { scheduler } = dispatcher;
  const status = new StatusTracker(dispatcher, runs, project);
  const tasks = ruleSet.replace(project, rules);
  events.add(status);
  status.follow(project, tasks);
  using _turn = await takeTurn(options);
  await followDatabase();
  scheduler.configure(tasks, project.settings.jobs);

  function isAtWork(): boolean {
    const positionOf = scheduler.positions();
    const isUnblocked = (state: TaskState): boolean => state.kind === "retrying" || !positionOf(state).blocked;
    return scheduler.active.some((state) => state.isWorking || (state.next && isUnblocked(state)));
  }
  async function runRound(round: Map<string, FirstRun>): Promise<void> {
    for (const [id, run] of round) scheduler.request([id], run);
    scheduler.setMode("open");
    await dispatcher.until(() => (isAtWork() ? undefined : true), signal);
    scheduler.setMode("closed");
  }

  if (onlyChanged) {
    for await (const round of changedRounds(scheduler.tasks, ruleSet, events, signal)) {
      if (!signal.aborted) await runRound(round);
    }
    // A rule that needed no run is as its last success left it.
    for (const state of signal.aborted ? [] : scheduler.tasks.values())
      if (state.kind === "idle") state.outcome ??= { kind: "done" };
  } else if (!signal.aborted) await runRound(new Map(tasks.map(({ id }) => [id, { cause: "manual" }])));
  // This comes first, since closing stops a service that was ready.
  const result = { report: status.report(), finished: !signal.aborted };
  await dispatcher.close();
  return result;
}

/** Two calls must not run one rule at once. The second then finds the record of the first, and may have nothing left to do. */
async function takeTurn({ project, rules, runs, signal }: RunOnceOptions): Promise<Disposable | undefined> {
  const taken = await takeLock(join(stateFolder(project.root), "running"), {
    signal,
    parts: rules.map(({ name }) => name),
    onLongWait: (pid) =>
      runs.events.notice(
        "info",
        "waiting-for-turn",
        `Waiting for another gel-watch (pid ${pid}), which runs the same rules.`,
      ),
  });
  return typeof taken === "number" ? undefined : taken;
}
