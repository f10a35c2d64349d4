/* What the migrator gives to one run of `migrate`, and what it gets back. */
import type { Diagnostic } from "@gel-watch/events";
import type { Session, SessionError } from "../client/session.ts";
import type { Context } from "../context.ts";
import type { History } from "../edgeql/statements.ts";
import type { SchemaFiles } from "../schema/files.ts";
import type { Hold } from "./hold.ts";
import type { MigrationRecord } from "./record.ts";

export interface Attempt {
  context: Context;
  session: Session;
  /** As `branchLabel` gives it. */
  branch: string;
  history: History;
  files: SchemaFiles;
  record: MigrationRecord;
  /** The plan that the last run held. It is used again if nothing has changed. */
  held?: Hold & { accepted: boolean };
  /** Whether the last run was cut short after its before-hooks, which then do not run twice. */
  beforeHooksRan: boolean;
  /** What follows the losses in the notice of a hold. */
  howToAccept: string;
  /** Opens one more session. */
  connect(signal: AbortSignal): Promise<Session>;
  backUp(context: Context): Promise<void>;
  /** Takes `force_database_error` away. */
  clearError(): Promise<void>;
  /** Whether the files are no longer those that were read, or git is writing. */
  isOvertaken(): boolean;
  /** Whether the guard still allows a migration. */
  mayGoOn(): Promise<boolean>;
}

export type Ending =
  | { kind: "in-step" }
  | { kind: "held"; hold: Hold }
  /** The schema, a migration file or the data is at fault. */
  | { kind: "refused"; diagnostic: Diagnostic }
  | { kind: "hook-failed"; status: number }
  /** The server, a dump or a backup failed. */
  | { kind: "broken"; error: SessionError }
  /** The files, git or the project's link have moved on, so the plan must not be applied. */
  | { kind: "overtaken" }
  | { kind: "stopped" };

/** Is thrown to end a run from any of its steps. */
export class EarlyEnd {
  readonly ending: Ending;

  constructor(ending: Ending) {
    this.ending = ending;
  }
}

/** Is awaited before a run is said to have finished. */
export type Conclude = (ending: Ending) => Promise<void>;

export interface AttemptResult {
  ending: Ending;
  /** Whether the before-hooks have run, and no migration has followed them. */
  beforeHooksRan: boolean;
  /** The exit status of an after-hook that failed, or 0. */
  hookStatus: number;
}
