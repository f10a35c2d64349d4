export { gitFolder, gitOperation } from "./git.ts";
export type { Job } from "./job.ts";
export type { OutputCheck } from "./output/output-check.ts";
export { countMatches, ownFiles, realPath, ruleFiles } from "./rule-files.ts";
export { runOnce } from "./run-once.ts";
export { exitStatus, type RunResult, Runs } from "./runs.ts";
export { type Outcome, Stage } from "./scheduler/task.ts";
export { Session } from "./session.ts";
export { stateFolder, stateProblem, writeAtomically } from "./state-folder.ts";
