import type { Target } from "@gel-watch/config";
import type { Outcome, Task, Trigger } from "./scheduler/task.ts";

interface JobContext {
  signal: AbortSignal;
  /**
   * Waits until what the job wrote has reached the scheduler. A job calls it before it says that it has finished:
   * a change before that counts as made during the run, and one after it as the user's.
   */
  settle(): Promise<void>;
  /** Git may have begun to change the tree since the job started. */
  gitIsWriting(): boolean;
}

/** Work that answers to files: a rule, a migration, a reload. */
export interface Job extends Task, Target {
  /** In events. A job without one waits unseen. */
  name?: string;
  /** The run that is owed when the job is new or revised, if any. */
  firstRun?(): Promise<(Pick<Trigger, "cause"> & { paths?: string[] }) | undefined>;
  run(trigger: Trigger, context: JobContext): Promise<Outcome>;
}
