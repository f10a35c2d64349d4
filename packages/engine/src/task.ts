import type { GlobSet } from "@gel-watch/config";
import type { Cause, Diagnostic, HoldReason, StatusEntry } from "@gel-watch/events";
import type { Snapshot } from "./snapshot.ts";

/** A task waits while one of an earlier stage is due or running. */
export const Stage = { Reload: 0, Migration: 1, Rule: 2 } as const;
export type Stage = (typeof Stage)[keyof typeof Stage];

/** Anything that runs when files change: a rule, the migration, the sync, or the reload of the manifest. */
export interface Task extends GlobSet {
  /** It stays the same across reloads, even where the name does not. */
  id: string;
  /** In events. The reload has none, and waits unseen. */
  name?: string;
  /** What the status calls it. */
  kind: StatusEntry["kind"];
  /** The names of the hooks that it may run. */
  hooks?: string[];
  /** Stands for what the task does. A run of another revision is out of date, and is started again. */
  revision: string;
  /** Stands for what else in the manifest could fix a failure, such as timeouts. When it changes, a failure is tried again. */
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
  /** Whether the database's version is one of its inputs, as its files are. */
  readsDatabase?: boolean;
  /** Where not every change of the schema makes it due: takes this one as a change of the files that it returns. */
  narrow?(step: SchemaStep): string[];
  /** Whether a run deals only with its own paths, so that those of one that did not finish must go to the next. */
  needsEachPath?: boolean;
  /** Whether the files that have changed need no run after all. */
  canSkip?(snapshot: Snapshot): boolean;
  /** Called at the start and after each reload. Returns the run that is due then, if any. */
  prepare?(edit: TaskEdit, databaseVersion: string | undefined): Promise<FirstRun | undefined>;
  /** Lets the next run do what the last one held. Returns `false` if that is no longer what the files ask for. */
  accept?(): boolean;
  run(trigger: Trigger, context: TaskContext): Promise<Outcome>;
}

/** What a reload did to a task. At the start, every task is new. One whose revision has changed is new too. */
export type TaskEdit = "new" | "other-files" | "none";

/** A run that is due without a change. With no `paths`, it is for all of the task's files. */
export interface FirstRun {
  cause: Cause;
  paths?: string[];
  databaseChanged?: true;
}

/** Why a run starts. */
export interface Trigger {
  cause: Cause;
  paths: string[];
  /** Set when the run is for all of the task's files, and not only for `paths`. */
  everything: boolean;
  /** Set when the database's version is a reason for the run. */
  databaseChanged?: true;
}

export interface TaskContext {
  signal: AbortSignal;
  /** The task's inputs as this run began. */
  snapshot: Snapshot;
  /**
   * Waits until all that the run wrote has reached the scheduler. A task calls it before it says that it has finished,
   * because a change before that counts as made during the run, and one after it as the user's.
   */
  collectChanges(): Promise<void>;
  /** For the migration: says what the database's new version has changed, so that tasks run for no more than that. */
  narrowTo(step: SchemaStep): void;
  /** Whether git holds its lock. It does for a moment in `git status` too, and not only when it changes files. */
  gitIsLocked(): boolean;
  /** A service calls these when it has come to serve, and when it no longer does. */
  onReady(): void;
  onUnready(): void;
  /** Called when the script has ended and a process that it started has not. */
  onBackgroundProcess(): void;
}

/** What stands in the way, where no run's output says so. */
export interface Obstacle {
  /** A few words for the status line, such as "database unreachable". */
  summary: string;
  /** What is wrong, and what to do about it. */
  diagnostics: Diagnostic[];
}

/** What a look at the database found. A version stands for the server's address, the branch and its newest migration. */
export type DatabaseState =
  | { version: string; branch?: string; obstacle?: undefined }
  | { version?: undefined; branch?: undefined; obstacle: Obstacle };

/** From one version of the database to the next, where both schemas are known. */
export interface SchemaStep {
  from: string;
  to: string;
  /** Whether a query with this text may now have other types, or an error. */
  alters(query: string): boolean;
}

/** What happened in a run. The status lists these as they are. */
export type Outcome = {
  /** Set where the run compared the schema's files with the database. */
  schemaChecked?: boolean;
} & (
  | { kind: "done" }
  /** With `retryable`, the task's `retry` applies. */
  | { kind: "failed"; retryable?: boolean; obstacle?: Obstacle }
  /** The fault is a hook's. After a before-hook the work is not done, and after an after-hook it is. */
  | { kind: "hook-failed"; hook: string; side: "before" | "after" }
  /** The work waits for the user. With `acceptable`, for `accept`. */
  | { kind: "held"; reason: HoldReason; obstacle: Obstacle; acceptable: boolean }
  /** The obstacle will pass by itself, so the task is tried again. */
  | { kind: "retry"; reason: "retry" | "paused"; obstacle: Obstacle }
  /** Its inputs changed under it, so it has to start over. */
  | { kind: "overtaken" }
  | { kind: "stopped" }
);
