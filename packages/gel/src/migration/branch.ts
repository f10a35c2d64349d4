import { quoteName } from "@gel-watch/sdl";
import type { Connection } from "../client/connection.ts";
import { DatabaseError } from "../client/connection.ts";
import type { Address, BranchName, Opened, Target } from "../client/target.ts";
import { connect, nameOfBranch } from "../client/target.ts";
import type { Context } from "../context.ts";
import type { Dump } from "../dumps/dumps.ts";
import { settleDumps } from "../dumps/dumps.ts";
import { RESET_ERROR, RESUME_WRITES, START_WRITING } from "../edgeql/statements.ts";
import type { Connections } from "../plan/transactions.ts";
import { reportDroppedData } from "./dropped-data.ts";
import { MigrationRecord } from "./record.ts";

/** How long an exit waits for the branch to be put right. */
const CLEAN_UP_MS = 10_000;

/** Connections to the branch that is to be migrated, and what is known of that branch. Disposing of it closes them. */
export interface Branch extends Opened, Connections, Disposable {
  address: Address;
  name: BranchName;
  record: MigrationRecord;
}

/** Connects, and completes what an attempt left that was cut short. Call it under the lock. Throws a `DatabaseError`. */
export async function openBranch(context: Context, target: Target, address: Address): Promise<Branch> {
  using onFailure = new DisposableStack();
  const opened = await target.open(context, address);
  const { connection, history } = opened;
  const connections = onFailure.use(connectionsTo(address, connection, context.signal));
  const name = nameOfBranch(address, history.branch);
  const record = MigrationRecord.of(context, name);
  await removeTraces(connection, record);
  if (record.read().committing) {
    // If a client goes away during its commit, Gel 7.1 can keep the old schema in memory over the new tables, and queries
    // then fail with an `InternalServerError`. Any `configure` of the branch makes it read the schema again.
    await connection.execute(RESET_ERROR);
    record.update({ committing: undefined });
  }
  // A dump is of no use if the branch has not moved since, or if its migration never came as far as the commit.
  const isVoid = ({ pendingFrom, uncounted, file }: Dump): boolean =>
    pendingFrom === history.head || (!uncounted && record.read().unreportedLoss?.dump !== file);
  settleDumps(context.project.root, name, isVoid);
  reportDroppedData(context, record, history.names);
  onFailure.move();
  return { ...opened, ...connections, address, name, record };
}

export function connectionsTo(address: Address, connection: Connection, signal: AbortSignal): Connections & Disposable {
  let other: Promise<Connection> | undefined;
  return {
    connection,
    other: () => (other ??= connect(address, "migration", signal)),
    [Symbol.dispose]() {
      connection.close();
      other?.then(({ close }) => close(), String);
    },
  };
}

/** Takes back what an attempt has done for the time being. It has its own connection, since Ctrl-C closes the attempt's. */
export async function cleanUp({ address, record }: Branch): Promise<void> {
  try {
    const connection = await connect(address, "migration", AbortSignal.timeout(CLEAN_UP_MS));
    await removeTraces(connection, record).finally(connection.close);
  } catch (error) {
    // The record still has it, for the next attempt.
    if (!(error instanceof DatabaseError)) throw error;
  }
}

async function removeTraces(connection: Connection, record: MigrationRecord): Promise<void> {
  const { writesPaused, trialCopy } = record.read();
  if (writesPaused)
    for (const statement of [START_WRITING, RESUME_WRITES, "COMMIT"]) await connection.execute(statement);
  if (trialCopy && (await connection.rows<string>("select sys::Database.name")).includes(trialCopy))
    await connection.execute(`drop branch ${quoteName(trialCopy)} force`);
  if (writesPaused || trialCopy) record.update({ writesPaused: undefined, trialCopy: undefined });
}
