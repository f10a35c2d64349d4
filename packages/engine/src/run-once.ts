import type { Project, Rule } from "@gel-watch/config";
import { changedRounds } from "./changed-rounds.ts";
import { Dispatcher } from "./dispatcher.ts";
import { RuleSet } from "./rules/rule-set.ts";
import type { Runs } from "./runs.ts";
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
  await followDatabase();
  scheduler.configure(tasks, project.settings.jobs);

  const isAtWork = (): boolean =>
    scheduler.tasks.values().some(({ kind }) => kind === "retrying") ||
    status.report().entries.some(({ state }) => state === "due" || state === "running");
  async function runRound(round: Map<string, FirstRun>): Promise<void> {
    for (const [id, run] of round) scheduler.request([id], run);
    scheduler.setMode("open");
    await dispatcher.until(() => (isAtWork() ? undefined : true), signal);
    scheduler.setMode("closed");
  }

  if (onlyChanged) {
    for await (const round of changedRounds(scheduler.tasks, ruleSet, events)) {
      if (signal.aborted) break;
      await runRound(round);
    }
    // A rule that needed no run is as its last success left it.
    for (const state of signal.aborted ? [] : scheduler.tasks.values())
      if (state.kind === "idle") state.outcome ??= { kind: "done" };
  } else await runRound(new Map(tasks.map(({ id }) => [id, { cause: "manual" }])));
  // This comes first, since closing stops a service that was ready.
  const result = { report: status.report(), finished: !signal.aborted };
  await dispatcher.close();
  return result;
}
