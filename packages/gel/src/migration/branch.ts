import { type Address, branchLabel, type Opened, type Target } from "../client/target.ts";
import type { Context } from "../context.ts";
import { RESET_ERROR } from "../edgeql/statements.ts";
import { reportDroppedData } from "./dropped-data.ts";
import { MigrationRecord } from "./record.ts";

/** A connection to the branch that is to be migrated, and what is known of that branch. */
export interface Branch extends Opened, Disposable {
  address: Address;
  label: string;
  record: MigrationRecord;
}

/** Connects, and completes what an attempt left that was cut short. Throws a `SessionError`. */
export async function openBranch(context: Context, target: Target, address: Address): Promise<Branch> {
  const opened = await target.open(context, address);
  const { session, history } = opened;
  const label = branchLabel(address, history.branch);
  const record = MigrationRecord.of(context, label);
  try {
    if (record.read().committing) {
      // If a client goes away during its commit, Gel 7.1 can keep the old schema in memory over the new tables, and queries
      // then fail with an `InternalServerError`. Any `configure` of the branch makes it read the schema again.
      await session.execute(RESET_ERROR);
      record.update({ committing: undefined });
    }
  } catch (error) {
    session.close();
    throw error;
  }
  reportDroppedData(context, record, history.names);
  return { ...opened, address, label, record, [Symbol.dispose]: () => session.close() };
}
