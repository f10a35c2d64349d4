import type { Target } from "@gel-watch/config";
import type { Cause } from "@gel-watch/events";
import type { Snapshot } from "./snapshot.ts";

/** A task waits while one of an earlier stage is due or running. */
export const Stage = { Reload: 0, Migration: 1, Rule: 2 } as const;
export type Stage = (typeof Stage)[keyof typeof Stage];

/** Anything that runs when files change: a rule, the migration, the sync, or the reload of the manifest. */
export interface Task extends Target {
  /** It stays the same across reloads, even where the name does not. */
  id: string;
  /** In events. The reload has none, and waits unseen. */
  name?: string;
  /** Stands for what the task does. A run of another revision is out of date, and is started again. */
  revision: string;
  /** Stands for its timeouts and retries. A run that has failed under other limits is made again. */
  limits?: string;
  stage: Stage;
  debounceMs: number;
  onBusy: "queue" | "restart";
  /** With `longestMs`, the delay doubles up to that. */
  retry?: { delayMs: number; attempts: number; longestMs?: number };
  /** Whether it counts towards the `jobs` setting. */
  takesSlot: boolean;
  /** Set where its run is meant to go on, and says when it is ready. */
  service?: boolean;
  /** The ids of the tasks that come first. */
  after?: string[];
  /** Whether each success of one of those makes it due. */
  runsAfterEach?: boolean;
  /** Set where it need not wait for the migration. */
  ignoresMigration?: boolean;
  /** Whether a run deals only with its own paths, so that those of one that did not finish must go to the next. */
  needsEachPath?: boolean;
  /** Whether these changed files need no run after all. */
  canSkip?(paths: string[]): boolean;
  /** Called at the start and after each reload. Returns the run that is due then, if any. */
  prepare?(edit: Edit): Promise<FirstRun | undefined>;
  /** Lets the next run do what the last one held. Returns `false` if that is no longer what the files ask for. */
  accept?(): boolean;
  run(trigger: Trigger, context: TaskContext): Promise<Outcome>;
}

/** What a reload did to a task. At the start, every task is new. One whose revision has changed is new too. */
export type Edit = "new" | "other-files" | "none";

/** A run that is due without a change. With no `paths`, it is for all of the task's files. */
export interface FirstRun {
  cause: Cause;
  paths?: string[];
}

/** Why a run starts. */
export interface Trigger {
  cause: Cause;
  paths: string[];
  /** Set when the run is for all of the task's files, and not only for `paths`. */
  everything: boolean;
}

export interface TaskContext {
  signal: AbortSignal;
  /** The task's files as this run began. */
  snapshot: Snapshot;
  /**
   * Waits until all that the run wrote has reached the scheduler. A task calls it before it says that it has finished,
   * because a change before that counts as made during the run, and one after it as the user's.
   */
  collectChanges(): Promise<void>;
  /** Git may have begun to change the tree since the run started. */
  gitIsWriting(): boolean;
  /** A service calls this when it is ready. */
  onReady(): void;
  /** Called when the script has ended and a process that it started has not. */
  onBackgroundProcess(): void;
}

export type Outcome =
  | "done"
  /** Another attempt would fail too. */
  | "failed"
  /** A failure that another attempt might mend. */
  | "retryable"
  /** The same, where the user has been told already. */
  | "retryable-quietly"
  /** The work is not done, and waits for the user. */
  | "held"
  /** The run was stopped. */
  | "interrupted";
