/**
 * Changes in, runs out.
 *
 * Everything that runs when files change is a task (`task.ts`): a rule, the migration, the sync, and the reload of the
 * manifest. Each task has a snapshot (`snapshot.ts`) of its files as its last run began, and is due while its files
 * differ from that. A record (`record/`) is the same snapshot on disk.
 *
 * `session.ts` ties the parts together. `project-watcher.ts` says which task a change is for, `scheduler/` decides when
 * a due task starts, `dispatcher.ts` starts it, and `runs.ts` tells of the run in events. `status/` says where every
 * task stands. `run-once.ts` uses the same parts without a watcher.
 */
export { gitFolder, gitOperation } from "./git/folder.ts";
export type { OutputCheck } from "./output/output-check.ts";
export { RuleChoice } from "./rules/rule-choice.ts";
export { countFolders, countMatches, ownFiles, realPath, ruleFiles } from "./rules/rule-files.ts";
export type { Run, RunResult } from "./run/run.ts";
export { runOnce } from "./run-once.ts";
export { exitStatus, Runs } from "./runs.ts";
export { Session } from "./session.ts";
export { fileNameFor, stateFolder, stateProblem, writeAtomically } from "./state-folder.ts";
export { awaitsAcceptance, type Entry, idleEntry, type Report, reportOf } from "./status/report.ts";
export { type Outcome, Stage, type Task, type TaskContext, type Trigger } from "./task.ts";
