import { quoteName } from "@gel-watch/sdl";
import { fileNameFor } from "@gel-watch/state";
import { DatabaseError, isErrorOf } from "../client/connection.ts";
import { connect } from "../client/target.ts";
import type { Plan } from "../plan/plan.ts";
import { mayMoveSequences, wordsOfQueries } from "../plan/reach.ts";
import type { Trial } from "../plan/transactions.ts";
import { tryPlan } from "../plan/transactions.ts";
import type { SourceFile } from "../schema/files.ts";
import { cleanUp, connectionsTo } from "./branch.ts";
import type { Migration } from "./state.ts";

/** Tries a plan, and leaves no trace. A rollback does not take a sequence back, so a plan that may move one is tried on a copy. */
export async function trial({ context, branch }: Migration, plan: Plan, queries: SourceFile[]): Promise<Trial> {
  const { connection, address, history, record } = branch;
  const words = await wordsOfQueries(connection, plan);
  if (!address.credentials || !(await mayMoveSequences(connection, plan, words)))
    return tryPlan(branch, plan, words, queries);

  const name = `gel_watch_trial_${fileNameFor(context.project.root + history.branch)}`;
  record.update({ trialCopy: name });
  try {
    await connection
      .execute(`create data branch ${quoteName(name)} from ${quoteName(history.branch)}`)
      .catch((error) => {
        if (!isErrorOf(error, "query", "data", "other")) throw error;
        const why = `it may move a sequence, so it has to be tried on a copy of the branch, and that could not be made: ${error.message}`;
        throw new DatabaseError(`${why}. \`gel migrate --dev-mode\` applies it without a count.`, { kind: "other" });
      });
    const copy = { ...address, credentials: { ...address.credentials, branch: name } };
    using connections = connectionsTo(copy, await connect(copy, "migration", context.signal), context.signal);
    return await tryPlan(connections, plan, words, queries);
  } finally {
    await cleanUp(branch);
  }
}
