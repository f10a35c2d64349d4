export type { Job, JobContext } from "./job.ts";
export { countMatches } from "./rule-files.ts";
export { type Finished, type Run, type RunResult, Runs } from "./runs.ts";
export { type Outcome, Stage, type Trigger } from "./scheduler/task.ts";
export { Session } from "./session.ts";
