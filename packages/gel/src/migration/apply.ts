import type { Loss } from "@gel-watch/events";
import { oneRow } from "../client/session.ts";
import { type Dump, discardDump, makeDump, pruneDumps } from "../dumps/dumps.ts";
import { HISTORY_QUERY, type History } from "../edgeql/statements.ts";
import { type Hook, hooksFor, runHooks } from "../hooks/run-hooks.ts";
import { sequence } from "../hooks/sequences.ts";
import { covers } from "../losses/measure.ts";
import type { Plan } from "../plan/plan.ts";
import { applyPlan, type Trial } from "../plan/transactions.ts";
import { haveChanged } from "../schema/files.ts";
import { markAfterHooksDue } from "./after-hooks.ts";
import { backUp } from "./backup.ts";
import { migrateWithGel } from "./by-gel.ts";
import { reportDroppedData } from "./dropped-data.ts";
import type { Interruption, Migration } from "./state.ts";

export type Application =
  | { kind: "applied" }
  /** A hook or the application has written what the trial did not see, so the plan has to be decided again. */
  | { kind: "loses-more" }
  | Interruption;

/** The third step: the before-hooks, the dump, the backup, and then the plan in one transaction. */
export async function apply(migration: Migration, plan: Plan, { risks, losses }: Trial): Promise<Application> {
  const { context, branch, progress } = migration;
  const { session, record } = branch;
  using prepared = await prepare(migration, losses.length > 0 ? losses : undefined);
  if (prepared.stop) return prepared.stop;

  // The guard has to ask `gel`, which can go on while the server works.
  const mayCommit = migration.mayCommit();
  mayCommit.catch(() => {});
  const applying = applyPlan(
    session,
    plan,
    risks,
    async ({ losses: found, head }): Promise<Application | undefined> => {
      if (!(await mayCommit) || haveChanged(migration.files, context.project)) return { kind: "overtaken" };
      if (!covers(losses, found)) return { kind: "loses-more" };
      markAfterHooksDue(context, record, "migration.apply");
      if (found.length > 0) migration.dump ??= prepared.dump;
      const untold =
        migration.dump && found.length > 0 ? { head, dump: migration.dump.file, losses: found } : undefined;
      record.update({ committing: true, untold });
      migration.committed = true;
      return undefined;
    },
  );
  const { head, losses: dropped, veto } = await progress.step("applying", applying);
  if (veto) return veto;
  record.update({ committing: undefined, undoneTo: undefined });
  migration.head = head;
  migration.dropped.push(...dropped);
  reportDroppedData(context, record, [head]);
  return { kind: "applied" };
}

/** The same for a migration that only `gel` can make. */
export async function applyUncounted(migration: Migration): Promise<Interruption | undefined> {
  const { context, branch, files, progress } = migration;
  const { session, record, clientProblem } = branch;
  using prepared = await prepare(migration, migration.head === "" ? undefined : []);
  if (prepared.stop) return prepared.stop;
  if (!(await migration.mayCommit()) || haveChanged(files, context.project)) return { kind: "overtaken" };

  const { dueHooks } = record.read();
  markAfterHooksDue(context, record, "migration.apply");
  migration.dump = prepared.dump;
  try {
    await progress.step("applying", migrateWithGel(context, branch.gel, files));
  } finally {
    // Even a failure can have applied something, since migration files come before the schema's own changes.
    migration.head = (await oneRow<History>(session, HISTORY_QUERY)).head;
    migration.committed = migration.head !== branch.history.head;
    if (migration.committed) {
      const where = prepared.dump ? `The branch as it was is in ${prepared.dump.file}.` : "The branch was empty.";
      const message = `Losses were not counted: gel migrated, since Gel's client cannot connect (${clientProblem}). ${where}`;
      context.runs.events.notice("warning", "losses-not-counted", message);
    } else {
      migration.dump = undefined;
      record.update({ dueHooks });
    }
  }
  return undefined;
}

export function beforeHooks({ context, memory, committed }: Migration): Hook[] {
  return memory.beforeHooksRan || committed ? [] : hooksFor(context, sequence("migration.apply", "before"));
}

/** A dump that no commit has followed goes when this is disposed of, or `undo` would take it for the last loss's. */
interface Prepared extends Disposable {
  stop?: Interruption;
  dump?: Dump;
}

/** The hooks, the dump and the backup happen once for all the plans of an attempt. Without `losses`, there is no dump. */
async function prepare(migration: Migration, losses: Loss[] | undefined): Promise<Prepared> {
  const { context, branch, files, memory, progress } = migration;
  const prepared: Prepared = {
    [Symbol.dispose]() {
      if (prepared.dump && prepared.dump === migration.dump) pruneDumps(context.project.root);
      else if (prepared.dump) discardDump(prepared.dump);
    },
  };
  if (haveChanged(files, context.project)) return { ...prepared, stop: { kind: "overtaken" } };
  const hooks = beforeHooks(migration);
  if (hooks.length > 0) {
    const stop = await runHooks(context, hooks);
    if (stop) return { ...prepared, stop };
    memory.beforeHooksRan = true;
    // A before-hook may have stopped the application, and then an after-hook has to follow even if this plan is dropped.
    markAfterHooksDue(context, branch.record, "migration.apply");
  }
  if (!migration.committed) await progress.step("backing up the instance", backUp(migration));
  if (losses && !migration.dump) {
    prepared.dump = await progress.step(
      "dumping the branch",
      makeDump(context, branch.gel, { branch: branch.label, losses }),
    );
  }
  return prepared;
}
