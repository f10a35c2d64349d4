import type { Cause } from "@gel-watch/events";

/** A task waits while one of an earlier stage is debouncing or running. */
export const Stage = { Reload: 0, Migration: 1, Rule: 2 } as const;
export type Stage = (typeof Stage)[keyof typeof Stage];

/** All that the scheduler knows of a job. */
export interface Task {
  id: string;
  /** A run of another revision is out of date, and is started again. */
  revision: string;
  stage: Stage;
  debounceMs: number;
  onBusy: "queue" | "restart";
  /** With `longestMs`, the delay doubles up to that. */
  retry?: { delayMs: number; attempts: number; longestMs?: number };
  /** Whether a run deals only with its own paths, so that those of one that did not finish must go to the next. */
  needsEachPath?: boolean;
  /** Whether it counts towards `jobs`. */
  takesSlot: boolean;
}

/** Why a run starts. */
export interface Trigger {
  cause: Cause;
  paths: string[];
  /** Set when the run is for all of the task's files, and not only for `paths`. */
  everything: boolean;
}

/**
 * `retry` is a failure that another attempt might mend, and `retry-quietly` is one that the user has been told of
 * already. `interrupted` did not finish its work.
 */
export type Outcome = "done" | "retry" | "retry-quietly" | "interrupted";
