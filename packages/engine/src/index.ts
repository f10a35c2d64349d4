export { gitFolder, gitOperation } from "./git.ts";
export type { Job, JobContext } from "./job.ts";
export { announceWarnings } from "./manifest-events.ts";
export { countMatches, ownFiles, realPath, ruleFiles } from "./rule-files.ts";
export { runOnce } from "./run-once.ts";
export { exitStatus, type Finished, type Run, type RunResult, Runs } from "./runs.ts";
export { type Outcome, Stage, type Trigger } from "./scheduler/task.ts";
export { Session } from "./session.ts";
export { stateFolder, writeAtomically } from "./state-folder.ts";
