import type { Loss } from "@gel-watch/events";
import { isErrorOf, oneRow, type Session, SessionError } from "../client/session.ts";
import { HISTORY_QUERY, type History } from "../edgeql/statements.ts";
import { readCatalog } from "../losses/catalog.ts";
import { measureLosses } from "../losses/measure.ts";
import { findRisks, type Risk } from "../losses/risks.ts";
import type { Plan } from "./plan.ts";

export interface Trial {
  risks: Risk[];
  losses: Loss[];
}

interface Applied {
  losses: Loss[];
  head: string;
}

export const NOTHING_AT_RISK: Trial = { risks: [], losses: [] };

export function onlyAdds({ changes }: Plan): boolean {
  return changes.every(({ adds }) => adds);
}

/** Applies a plan and rolls it back, to learn whether the data allows it and what it would lose. */
export async function tryPlan(session: Session, plan: Plan): Promise<Trial> {
  const run = async (): Promise<void> => void (await session.execute(plan.statement));
  const risks = await inTransaction(session, plan, async () => {
    const before = onlyAdds(plan) ? undefined : await readCatalog(session);
    await run();
    return before ? findRisks(before, await readCatalog(session), plan.file !== undefined) : [];
  });
  if (risks.length === 0) return NOTHING_AT_RISK;
  const apply = risks.some(({ after }) => after) ? run : async (): Promise<void> => {};
  return { risks, losses: await inTransaction(session, plan, () => measureLosses(session, risks, apply)) };
}

/**
 * Applies a plan. The losses are counted once more, since a hook or the application may have written since the trial.
 * `review` sees them, and can return a veto, which prevents the commit.
 */
export async function applyPlan<Veto>(
  session: Session,
  plan: Plan,
  risks: Risk[],
  review: (applied: Applied) => Promise<Veto | undefined>,
): Promise<Applied & { veto: Veto | undefined }> {
  const work = async (): Promise<Applied & { veto: Veto | undefined }> => {
    const losses = await measureLosses(session, risks, async () => void (await session.execute(plan.statement)));
    // Asked after the commit, this could be the head of someone else's migration.
    const { head } = await oneRow<History>(session, HISTORY_QUERY);
    return { losses, head, veto: await review({ losses, head }) };
  };
  return inTransaction(session, plan, work, ({ veto }) => veto === undefined);
}

async function inTransaction<Result>(
  session: Session,
  { parent }: Plan,
  work: () => Promise<Result>,
  commits = (_: Result): boolean => false,
): Promise<Result> {
  await session.execute("START TRANSACTION ISOLATION SERIALIZABLE, READ WRITE");
  let result: Result;
  try {
    const { head } = await oneRow<History>(session, HISTORY_QUERY);
    if (head !== parent)
      throw new SessionError("something else has migrated the branch meanwhile", { kind: "conflict" });
    result = await work();
  } catch (error) {
    if (!isErrorOf(error, "unreachable")) await session.execute("ROLLBACK");
    throw error;
  }
  await session.execute(commits(result) ? "COMMIT" : "ROLLBACK");
  return result;
}
