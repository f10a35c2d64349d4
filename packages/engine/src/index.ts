/**
 * Changes in, runs out.
 *
 * Everything that runs when files change is a task (`task.ts`): a rule, the migration, the sync, and the reload of the
 * manifest. Each task has a snapshot (`snapshot.ts`) of its inputs as its last run began, and is due while they differ
 * from that. The inputs are its files and, for some tasks, the database's version. A record (`record/`) is the same
 * snapshot on disk. A run returns an outcome, which the status lists as it is.
 *
 * `watch-session.ts` ties the parts together. `project-watcher.ts` says which task a change is for, `scheduler/` decides when
 * a due task starts, `dispatcher.ts` starts it, and `runs.ts` tells of the run in events. `status/` says where every
 * task stands. `run-once.ts` uses the same parts without a watcher.
 */

export { lockHolder, processName, takeLock } from "./lock.ts";
export { unplaced } from "./output/diagnostic.ts";
export { OutputScanner } from "./output/scanner.ts";
export { RuleChoice } from "./rules/rule-choice.ts";
export { countFolders, countMatches, ownFiles, ruleFiles } from "./rules/rule-files.ts";
export type { Run, RunResult } from "./run/run.ts";
export type { RunOnceResult } from "./run-once.ts";
export { runOnce } from "./run-once.ts";
export { exitStatus, Runs } from "./runs.ts";
export type { Entry, Report } from "./status/report.ts";
export { idleEntry, reportOf } from "./status/report.ts";
export type { DatabaseState, Obstacle, Outcome, SchemaStep, Task, TaskContext, Trigger } from "./task.ts";
export { Stage } from "./task.ts";
export { WatchSession } from "./watch-session.ts";
