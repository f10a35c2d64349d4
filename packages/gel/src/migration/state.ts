/* All the state of a migration, and the ways in which it can end. */

import type { Diagnostic, HoldReason, Loss } from "@gel-watch/events";
import type { Outline } from "@gel-watch/sdl";
import type { DatabaseError } from "../client/connection.ts";
import type { Context } from "../context.ts";
import type { Dump } from "../dumps/dumps.ts";
import type { HookFailure } from "../hooks/run-hooks.ts";
import type { SchemaChange } from "../plan/changes.ts";
import type { FileStep } from "../plan/on-top.ts";
import type { Plan } from "../plan/plan.ts";
import type { Progress } from "../progress.ts";
import type { SchemaFiles } from "../schema/files.ts";
import type { Branch } from "./branch.ts";

/** Why a migration waits for the user. */
export interface Hold {
  reason: HoldReason;
  /** Completes "The migration is held, since …". */
  why: string;
  /** For `data-loss`: what would be lost, by which plan, made from which files. Nothing is known of a plan that is `gel`'s. */
  counted?: { losses: Loss[]; plan: Plan | undefined; digest: string };
}

/** What one attempt hands to the next, for as long as the process lives. What has to outlast it is in the record. */
export interface Memory {
  /** Whether the before-hooks have run for an attempt that was then cut short. They do not run twice. */
  beforeHooksRan: boolean;
  /** What the last attempt held for its losses. The plan is used again while nothing changes. */
  held?: NonNullable<Hold["counted"]> & { accepted: boolean };
  /** Set from when following git has copied the branch until an attempt on it has come to a verdict. Its losses are not held. */
  isNewCopy?: boolean;
  /** Set once `gel` has said that the instance has no automatic backups. */
  hasNoBackups?: boolean;
}

export interface MigrationRequest {
  context: Context;
  branch: Branch;
  files: SchemaFiles;
  memory: Memory;
  /** Whether a plan may come from the edit. The caller then has the server compare the whole schema later. */
  plansFromEdits: boolean;
  /** A reason to hold whatever the plan turns out to be, unless it is empty. */
  objection?: Hold;
  /** Asked before anything is committed. `false` means that git or the project's link has moved on. */
  mayCommit(): Promise<boolean>;
  /** Says that the migration is held, and how to accept it. */
  announceHold(hold: Hold): void;
}

/** One attempt, and what it has done so far. */
export interface Migration extends MigrationRequest {
  progress: Progress;
  /** The branch's newest migration, and how many it has, as far as this attempt has made them. */
  head: string;
  historyLength: number;
  /** The schema that the branch had at the start, if the last success left it. */
  before: Outline | undefined;
  planned?: "from-edit" | "by-server";
  changes: SchemaChange[];
  breaks: Diagnostic[];
  dropped: Loss[];
  /** The steps of migration files that run on data, and that cannot run on this branch. */
  skipped: FileStep[];
  committed: boolean;
  /** The branch as it was before the first commit that lost data. */
  dump?: Dump;
}

/** Why an attempt has ended with the branch not in step. */
export type Interruption =
  | { kind: "held"; hold: Hold }
  /** The schema, a migration file or the data is at fault. */
  | { kind: "refused"; diagnostic: Diagnostic }
  | HookFailure
  /** The server, a dump or a backup failed. */
  | { kind: "broken"; error: DatabaseError }
  /** The files, git or the project's link have moved on, so the plan must not be applied. */
  | { kind: "overtaken" }
  | { kind: "stopped" };

export type MigrationResult = { kind: "in-step" } | Interruption;

export const IN_STEP = { kind: "in-step" } as const;

/** Whether an attempt has come to no verdict, so that the next one carries on from it. */
export function isCutShort(result: MigrationResult): boolean {
  return result.kind === "overtaken" || (result.kind === "broken" && result.error.passes);
}
