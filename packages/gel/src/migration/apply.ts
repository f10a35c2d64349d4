import { DatabaseError, isErrorOf, readHistory } from "../client/connection.ts";
import { makeDump, settleDumps } from "../dumps/dumps.ts";
import { PAUSE_WRITES } from "../edgeql/statements.ts";
import type { Hook } from "../hooks/run-hooks.ts";
import { hooksFor, runHooks } from "../hooks/run-hooks.ts";
import { sequence } from "../hooks/sequences.ts";
import { covers } from "../losses/measure.ts";
import type { Plan } from "../plan/plan.ts";
import type { Trial } from "../plan/transactions.ts";
import { applyPlan, fingerprintOf } from "../plan/transactions.ts";
import { haveChanged } from "../schema/files.ts";
import { markAfterHooksDue } from "./after-hooks.ts";
import { backUp } from "./backup.ts";
import { cleanUp } from "./branch.ts";
import { migrateWithGel } from "./by-gel.ts";
import { reportDroppedData } from "./dropped-data.ts";
import type { Interruption, Migration } from "./state.ts";

/** So many tries leave the application alone. For the others its writes are paused, since it would get in the way for ever. */
const UNOBTRUSIVE_TRIES = 2;
const MOST_TRIES = 4;

export type Application =
  | { kind: "applied" }
  /** A hook or the application has written what the trial did not see, so the plan has to be decided again. */
  | { kind: "loses-more" }
  | Interruption;

/** The application has written to what is at risk, between the dump or the count and the commit. */
const WRITTEN = { kind: "written-meanwhile" } as const;

/** The third step: the before-hooks, the backup, the dump, and then the plan in one transaction. */
export async function apply(migration: Migration, plan: Plan, trial: Trial): Promise<Application> {
  const stop = await prepare(migration);
  if (stop) return stop;
  await using paused = new AsyncDisposableStack();
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    if (tries === UNOBTRUSIVE_TRIES) paused.use(await pauseWrites(migration));
    const result = await dumpAndCommit(migration, plan, trial);
    if (result.kind !== "written-meanwhile") return result;
  }
  throw new DatabaseError("another client keeps writing to what the migration changes", { kind: "locked" });
}

async function dumpAndCommit(migration: Migration, plan: Plan, trial: Trial): Promise<Application | typeof WRITTEN> {
  const { context, branch, files, progress } = migration;
  const { record } = branch;
  const { losses } = trial;
  // One dump serves all the plans of an attempt, so that one undo takes them all back.
  const needsDump = losses.length > 0 && !migration.dump;
  const dumped = needsDump ? await progress.step("dumping the branch", fingerprintOf(branch, plan, trial)) : undefined;
  const about = { losses, pendingFrom: migration.head, writesPaused: record.read().writesPaused };
  const dump = needsDump
    ? await progress.step("dumping the branch", makeDump(context, branch.gel, branch.name, about))
    : migration.dump;

  // The guard has to ask `gel`, which can go on while the server works.
  const mayCommit = migration.mayCommit();
  mayCommit.catch(() => {});
  try {
    const applying = applyPlan(
      branch,
      plan,
      trial,
      async (found): Promise<Application | typeof WRITTEN | undefined> => {
        if (!(await mayCommit) || haveChanged(files, context.project)) return { kind: "overtaken" };
        if (!covers(losses, found.losses)) return { kind: "loses-more" };
        if (needsDump && found.fingerprint !== dumped) return WRITTEN;
        markAfterHooksDue(context, record, "migration.apply");
        // After a kill, only this migration's name in the history can say that the data went.
        const unreportedLoss =
          dump && found.losses.length > 0
            ? { head: (await readHistory(branch.connection)).head, dump: dump.file, losses: found.losses }
            : undefined;
        record.update({ committing: true, unreportedLoss });
        return undefined;
      },
    );
    const { losses: dropped, veto } = await progress.step("applying", applying);
    if (veto) return veto;
    record.update({ committing: undefined, undoneTo: undefined });
    Object.assign(migration, { dump, committed: true, historyLength: migration.historyLength + 1 });
    migration.dropped.push(...dropped);
    settleDumps(context.project.root, branch.name);
    reportDroppedData(context, record);
    return { kind: "applied" };
  } catch (error) {
    // If the server has answered, nothing was committed. If not, only the next attempt can tell.
    if (isErrorOf(error, "conflict", "query", "data"))
      record.update({ committing: undefined, unreportedLoss: undefined });
    if (isErrorOf(error, "conflict")) return WRITTEN;
    throw error;
  } finally {
    if (needsDump && !record.read().committing) settleDumps(context.project.root, branch.name, () => true);
  }
}

/** Makes the branch read-only for all but us, until the result is disposed of. The application's reads go on. */
async function pauseWrites({ branch, progress }: Migration): Promise<AsyncDisposable | undefined> {
  branch.record.update({ writesPaused: true });
  try {
    await branch.connection.execute(PAUSE_WRITES);
  } catch (error) {
    if (!isErrorOf(error, "query", "other")) throw error;
    // Gel 5 has no such setting, and a role may not be allowed to change it.
    return void branch.record.update({ writesPaused: undefined });
  }
  progress.say("another client keeps writing to what this changes, so the branch is read-only until it is applied");
  return {
    async [Symbol.asyncDispose]() {
      await cleanUp(branch);
      if (branch.record.read().writesPaused)
        progress.say("the branch is still read-only. `gel-watch rerun migrate` lifts that");
    },
  };
}

/** The same for a migration that only `gel` can make. */
export async function applyUncounted(migration: Migration): Promise<Interruption | undefined> {
  const { context, branch, files, head, progress } = migration;
  const { connection, record, clientProblem } = branch;
  const stop = await prepare(migration);
  if (stop) return stop;
  const about = { losses: [], uncounted: true, pendingFrom: head };
  const dump =
    head === ""
      ? undefined
      : await progress.step("dumping the branch", makeDump(context, branch.gel, branch.name, about));
  const { dueHooks } = record.read();
  try {
    if (!(await migration.mayCommit()) || haveChanged(files, context.project)) return { kind: "overtaken" };
    markAfterHooksDue(context, record, "migration.apply");
    await progress.step("applying", migrateWithGel(context, branch.gel, files));
    return undefined;
  } finally {
    // Even a failure can have applied something, since migration files come before the schema's own changes.
    migration.head = (await readHistory(connection)).head;
    migration.committed = migration.head !== head;
    settleDumps(context.project.root, branch.name, () => !migration.committed);
    const where = dump ? `The branch as it was is in ${dump.file}.` : "The branch was empty.";
    const message = `Losses were not counted: gel migrated, since Gel's client cannot connect (${clientProblem}). ${where}`;
    if (migration.committed) context.runs.events.notice("warning", "losses-not-counted", message);
    else record.update({ dueHooks });
  }
}

export function beforeHooks({ context, memory, committed }: Migration): Hook[] {
  return memory.beforeHooksRan || committed ? [] : hooksFor(context, sequence("migration.apply", "before"));
}

/** The hooks and the backup happen once for all the plans of an attempt. */
async function prepare(migration: Migration): Promise<Interruption | undefined> {
  const { context, branch, files, memory, progress } = migration;
  if (haveChanged(files, context.project)) return { kind: "overtaken" };
  const hooks = beforeHooks(migration);
  if (hooks.length > 0) {
    const failure = await runHooks(context, hooks);
    if (failure) return failure;
    memory.beforeHooksRan = true;
    // A before-hook may have stopped the application, and then an after-hook has to follow even if this plan is dropped.
    markAfterHooksDue(context, branch.record, "migration.apply");
  }
  if (!migration.committed) await progress.step("backing up the instance", backUp(migration));
  return undefined;
}
