/* The transactions in which a plan is tried, counted and applied. */

import type { Diagnostic, Loss } from "@gel-watch/events";
import type { Connection } from "../client/connection.ts";
import { DatabaseError, readHistory } from "../client/connection.ts";
import { START_WRITING } from "../edgeql/statements.ts";
import { readCatalog } from "../losses/catalog.ts";
import { fingerprint, measureLosses } from "../losses/measure.ts";
import type { Risk } from "../losses/risks.ts";
import { findRisks } from "../losses/risks.ts";
import type { SourceFile } from "../schema/files.ts";
import { errorsOf } from "./breaks.ts";
import { givingWay } from "./give-way.ts";
import type { Plan } from "./plan.ts";

/** Two connections to one branch. */
export interface Connections {
  connection: Connection;
  /** It is opened at the first call. */
  other(): Promise<Connection>;
}

export interface Trial {
  risks: Risk[];
  losses: Loss[];
  /** The errors that the plan brings to queries which have none now. */
  breaks: Diagnostic[];
}

interface Applied {
  losses: Loss[];
  /** Of the data that the trial's losses are taken from, just before the plan. */
  fingerprint: string;
}

export const NOTHING_AT_RISK: Trial = { risks: [], losses: [], breaks: [] };

export function keepsAllData({ changes }: Plan): boolean {
  return changes.every(({ keepsData }) => keepsData);
}

/** What a plan may lose, if that is plain without the catalog, which takes the server seconds to read. */
export function knownRisks(plan: Plan): Risk[] | undefined {
  return keepsAllData(plan) ? [] : plan.edit?.risks;
}

/**
 * Applies a plan and rolls it back, to learn whether the data allows it, what it would lose, and which of the `queries` it
 * would break. `words` are for `findRisks`.
 */
export async function tryPlan(
  connections: Connections,
  plan: Plan,
  words: Set<string>,
  queries: SourceFile[],
): Promise<Trial> {
  const { connection } = connections;
  const run = (): Promise<unknown> => connection.execute(plan.statement);
  const known = knownRisks(plan);
  const { risks, errors } = await inTransaction(connections, plan, async () => ({
    risks: known
      ? await run().then(() => known)
      : findRisks(await readCatalog(connection), await readCatalog(connection, plan.statement), words),
    errors: await errorsOf(connection, queries),
  }));
  if (risks.length === 0 && errors.size === 0) return NOTHING_AT_RISK;
  const apply = risks.some(({ after }) => after) ? run : async (): Promise<void> => {};
  return inTransaction(connections, plan, async () => {
    const brokenBefore = await errorsOf(connection, [...errors.keys()]);
    const breaks = [...errors].flatMap(([query, error]) => (brokenBefore.has(query) ? [] : error));
    return { risks, breaks, losses: risks.length > 0 ? await measureLosses(connection, risks, apply) : [] };
  });
}

/** Call it just before a dump. */
export function fingerprintOf(connections: Connections, plan: Plan, { risks, losses }: Trial): Promise<string> {
  return inTransaction(connections, plan, () => fingerprint(connections.connection, risks, losses));
}

/**
 * Applies a plan. The losses are counted once more, since a hook or the application may have written since the trial.
 * `review` sees them, and can return a veto, which prevents the commit. If the application writes to what is at risk between
 * that count and the commit, this throws a `conflict`.
 */
export async function applyPlan<Veto>(
  connections: Connections,
  plan: Plan,
  { risks, losses: expected }: Trial,
  review: (applied: Applied) => Promise<Veto | undefined>,
): Promise<Applied & { veto: Veto | undefined }> {
  const { connection } = connections;
  const work = async (): Promise<Applied & { veto: Veto | undefined }> => {
    const before = await fingerprint(connection, risks, expected);
    const losses = await measureLosses(connection, risks, () => connection.execute(plan.statement));
    const applied = { losses, fingerprint: before };
    return { ...applied, veto: await review(applied) };
  };
  await using _witness = risks.length > 0 ? await startWitness(await connections.other()) : undefined;
  return await inTransaction(connections, plan, work, ({ veto }) => veto === undefined);
}

/**
 * The count sees the data as it was when the transaction began. A write that commits later, as while the DDL waits for its
 * lock, would be dropped unseen. PostgreSQL notices that we have read what another has then written, but fails us only if a
 * third transaction has also read what we write. So this one reads the list of migrations, and stays open until our commit.
 */
async function startWitness(witness: Connection): Promise<AsyncDisposable> {
  await witness.execute(START_WRITING);
  await witness.rows("select std::count(schema::Migration)");
  return {
    [Symbol.asyncDispose]: () =>
      witness.execute("ROLLBACK").then(
        () => {},
        () => {},
      ),
  };
}

async function inTransaction<Result>(
  { connection, other }: Connections,
  { parent }: Plan,
  work: () => Promise<Result>,
  commits = (_: Result): boolean => false,
): Promise<Result> {
  await connection.execute(START_WRITING);
  try {
    const { head } = await readHistory(connection);
    if (head !== parent)
      throw new DatabaseError("something else has migrated the branch meanwhile", { kind: "overtaken" });
    const result = await givingWay(connection, other, work);
    await connection.execute(commits(result) ? "COMMIT" : "ROLLBACK");
    return result;
  } catch (error) {
    // The server wants this after a commit that has failed, too.
    if (!(error instanceof DatabaseError && error.passes)) await connection.execute("ROLLBACK").catch(() => {});
    throw error;
  }
}
