import type { Project } from "@gel-watch/config";
import type { Outcome } from "@gel-watch/engine";
import type { EventStream } from "@gel-watch/events";
import { isErrorOf, type Session, SessionError } from "../client/session.ts";
import { type Address, branchLabel, type Opened, type Target } from "../client/target.ts";
import type { Context } from "../context.ts";
import { unfinishedUndo } from "../dumps/restore.ts";
import { RESET_ERROR } from "../edgeql/statements.ts";
import { tellOfDroppedData } from "../losses/dropped-data.ts";
import { readSchemaFiles, type SchemaFiles } from "../schema/files.ts";
import { historyWork } from "../schema/migration-files.ts";
import type { ForcedError } from "../watch/forced-error.ts";
import { RetryNotices } from "../watch/retry-notices.ts";
import { runDueHooks } from "./after-hooks.ts";
import type { Attempt, AttemptResult, Conclude } from "./attempt.ts";
import { AutomaticBackup } from "./backup.ts";
import type { Guard } from "./guard.ts";
import type { Hold } from "./hold.ts";
import { MIGRATE_RUN, migrateAndCount, UP_TO_DATE } from "./migration-run.ts";
import { MigrationRecord } from "./record.ts";
import { migrateUncounted } from "./uncounted.ts";

/*
 * The state between attempts. From any state, an attempt can end in any of these four:
 *
 *   unsettled ─┬─▶ in-step
 *              ├─▶ failed
 *              ├─▶ held ──accept──▶ accepted
 *              └─▶ unsettled
 */
type State =
  /** Nothing has been tried yet, or the last attempt was cut short. */
  | { kind: "unsettled"; beforeHooksRan: boolean }
  | { kind: "in-step" }
  | { kind: "failed"; status: number }
  | { kind: "held"; hold: Hold }
  | { kind: "accepted"; hold: Hold };

export interface MigratorOptions {
  events: EventStream;
  target: Target;
  /** What follows the losses in the notice of a hold. */
  howToAccept: string;
  /** Only a watcher has these. */
  guard?: Guard;
  forcedError?: ForcedError;
}

export interface Occasion {
  /** Whether all that has changed is migration files. */
  onlyMigrationFiles: boolean;
  gitIsWriting(): boolean;
}

/** Brings a branch in step with the schema's files, one attempt after another. */
export class Migrator {
  readonly #options: MigratorOptions;
  readonly #notices: RetryNotices;
  readonly #backup = new AutomaticBackup();
  readonly #records = new Map<string, MigrationRecord>();
  #state: State = { kind: "unsettled", beforeHooksRan: false };
  #toldOfNoCount = false;
  #toldOfFiles = "";

  constructor(options: MigratorOptions) {
    this.#options = options;
    this.#notices = new RetryNotices(options.events, "migrate");
  }

  /** How the last attempt ended, for a command: 0, or the status of what failed. */
  get exitStatus(): number {
    return this.#state.kind === "in-step" ? 0 : this.#state.kind === "failed" ? this.#state.status : 1;
  }

  /** Lets the next attempt apply the plan that is held, unless the files have changed. Returns whether it will. */
  accept(project: Project): boolean {
    const state = this.#state;
    if (state.kind !== "held" || state.hold.digest !== readSchemaFiles(project).digest) return false;
    this.#state = { kind: "accepted", hold: state.hold };
    return true;
  }

  async attempt(context: Context, address: Address, occasion: Occasion): Promise<Outcome> {
    // Just after the debounce, so no save is half done.
    const files = readSchemaFiles(context.project);
    if (this.#isPaused(address)) return this.#leave("retryable-quietly");
    let opened: Opened | undefined;
    try {
      opened = await this.#options.target.open(context, address);
      return await this.#attemptOn(opened, context, address, files, occasion);
    } catch (error) {
      if (!(error instanceof SessionError)) throw error;
      if (context.signal.aborted) return this.#leave("interrupted");
      const { credentials } = address;
      if (isErrorOf(error, "unreachable") || !credentials || !unfinishedUndo(context.project.root, credentials)) {
        return this.#leave(this.#notices.afterError(error));
      }
      this.#pause("an undo has begun to replace the branch. If it was cut short, `gel-watch undo` completes it.");
      return this.#leave("retryable-quietly");
    } finally {
      // A branch cannot be dropped or renamed while anyone is connected to it.
      opened?.session.close();
    }
  }

  async #attemptOn(
    opened: Opened,
    context: Context,
    address: Address,
    files: SchemaFiles,
    occasion: Occasion,
  ): Promise<Outcome> {
    const { events, target, guard, forcedError, howToAccept } = this.#options;
    const { session, history, clientProblem } = opened;
    guard?.learn(address, history);
    if (guard && files.schema.length === 0 && history.head !== "") {
      this.#pause(
        `gel finds no schema file directly in ${context.project.schemaDir}, and dev mode would drop everything. Put one there.`,
      );
      return this.#leave("held");
    }
    this.#notices.connected();

    const branch = branchLabel(address, history.branch);
    const record = this.#records.getOrInsert(branch, new MigrationRecord(context.project.root, branch, events));
    if (record.read().committing) {
      // If a client goes away during its commit, Gel 7.1 can keep the old schema in memory over the new tables, and queries
      // then fail with an `InternalServerError`. Any `configure` of the branch makes it read the schema again.
      await session.execute(RESET_ERROR);
      record.update({ committing: undefined });
    }
    tellOfDroppedData(record, history, events);
    const settled = this.#state.kind === "in-step" || this.#state.kind === "failed";
    if (occasion.onlyMigrationFiles && settled) return this.#tellOfFiles(files, opened);
    this.#toldOfFiles = "";
    const { inStep } = record.read();
    if (inStep?.digest === files.digest && inStep.head === history.head)
      return this.#skip(context, opened, address, record);

    const state = this.#state;
    const attempt: Attempt = {
      context,
      session,
      branch,
      history,
      files,
      record,
      howToAccept,
      held: "hold" in state ? { ...state.hold, accepted: state.kind === "accepted" } : undefined,
      beforeHooksRan: state.kind === "unsettled" && state.beforeHooksRan,
      connect: (signal) => target.connect(address, signal),
      backUp: (during) => this.#backup.make(during, address.instance, session),
      clearError: () => this.#clearError(session, address, record),
      isOvertaken: () => occasion.gitIsWriting() || readSchemaFiles(context.project).digest !== files.digest,
      mayGoOn: async () => !guard || !this.#isPaused(await target.resolve(context, true)),
    };
    const { credentials } = address;
    if (clientProblem !== undefined) this.#tellOfNoCount(clientProblem);
    this.#state = { kind: "unsettled", beforeHooksRan: false };
    const conclude: Conclude = async (ending) => {
      // Whoever sees the run end may answer it at once.
      if (ending.kind === "held") this.#state = { kind: "held", hold: ending.hold };
      if (ending.kind === "in-step") await this.#clearError(session, address, record).catch(() => {});
      if (ending.kind === "refused" && forcedError) {
        record.update({ errorForced: true });
        await forcedError.set(ending.diagnostic, session, address);
      }
    };
    return this.#follow(
      credentials && session.isClient
        ? await migrateAndCount(attempt, credentials, conclude)
        : await migrateUncounted(attempt, { args: target.args, link: address.link }, conclude),
    );
  }

  #follow({ ending, beforeHooksRan, hookStatus }: AttemptResult): Outcome {
    switch (ending.kind) {
      case "in-step":
        return this.#settle(hookStatus);
      case "held":
        return "held";
      case "refused":
        return this.#settle(1);
      case "hook-failed":
        return this.#settle(ending.status);
      case "stopped":
        return "interrupted";
      default: {
        const outcome =
          ending.kind === "broken" ? this.#notices.retryIfPassing(ending.error.facts.kind) : "retryable-quietly";
        if (!outcome) return this.#settle(1);
        this.#state = { kind: "unsettled", beforeHooksRan };
        return outcome;
      }
    }
  }

  /** There is nothing to do. A run says so at the start and after any other verdict, but not for each idle save. */
  async #skip(context: Context, { session }: Opened, address: Address, record: MigrationRecord): Promise<Outcome> {
    const { runs, cause, paths, signal } = context;
    await this.#clearError(session, address, record);
    session.close();
    if (this.#state.kind !== "in-step" || cause === "manual") {
      await runs.run({ ...MIGRATE_RUN, cause, paths, signal }, async (run) => {
        await run.print([{ stream: "stdout", text: `${UP_TO_DATE}\n` }]);
        return { exitCode: 0, signal: null, migration: { changes: [], losses: [] } };
      });
    }
    return this.#settle(await runDueHooks(context, record));
  }

  /** A watcher that was killed leaves its error behind, and the next one may not have `--force-database-error`. */
  async #clearError(session: Session, address: Address, record: MigrationRecord): Promise<void> {
    const { errorForced } = record.read();
    if (this.#options.forcedError) await this.#options.forcedError.set(undefined, session, address);
    else if (errorForced) await session.execute(RESET_ERROR);
    if (errorForced) record.update({ errorForced: false });
  }

  #settle(status: number): Outcome {
    this.#notices.clear();
    this.#state = status === 0 ? { kind: "in-step" } : { kind: "failed", status };
    return status === 0 ? "done" : "failed";
  }

  /** For an attempt that did not get as far as a run. An acceptance does not outlast it. */
  #leave(outcome: Outcome): Outcome {
    const state = this.#state;
    if (state.kind === "accepted") this.#state = { kind: "held", hold: state.hold };
    else if (state.kind !== "held" && state.kind !== "unsettled")
      this.#state = { kind: "unsettled", beforeHooksRan: false };
    return outcome;
  }

  /** A file that has just arrived may still be edited, so it is only pointed out. The last verdict stands. */
  #tellOfFiles(files: SchemaFiles, { history }: Opened): Outcome {
    const { pending, rewrite } = historyWork(files.migrations, history);
    const paths = (rewrite ? files.migrations.slice(-1) : pending).map(({ path }) => path);
    const [are, them] = paths.length > 1 ? ["are", "them"] : ["is", "it"];
    const message = `${paths.join(", ")} ${are} not applied. \`gel-watch migrate --dev-mode\` applies ${them}, and so does the next save of the schema.`;
    if (paths.length > 0 && message !== this.#toldOfFiles)
      this.#options.events.notice("warning", "migration-pending", message);
    this.#toldOfFiles = message;
    return this.#state.kind === "failed" ? "failed" : "done";
  }

  #tellOfNoCount(reason: string): void {
    const message = `Losses are not counted, and nothing is held or dumped: gel migrates, since Gel's client cannot connect (${reason}).`;
    if (!this.#toldOfNoCount) this.#options.events.notice("warning", "losses-not-counted", message);
    this.#toldOfNoCount = true;
  }

  #isPaused(address: Address): boolean {
    const objection = this.#options.guard?.objection(address);
    if (objection)
      this.#pause(`${objection}. Dev mode can drop data, so go back, or restart gel-watch to migrate from here.`);
    return objection !== undefined;
  }

  #pause(why: string): void {
    this.#notices.tell("warning", "migration-paused", `Migrating is paused: ${why}`);
  }
}
