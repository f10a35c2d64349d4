import type { Connection } from "../client/connection.ts";
import { DatabaseError } from "../client/connection.ts";

const LOOK_EVERY_MS = 250;
/** So many looks that find it waiting come to about a second. */
const MOST_WAITS = 4;

/**
 * Does some work in the connection's transaction, unless that has to wait for a lock. While DDL waits, every query on its table
 * waits behind it, so one forgotten transaction would stop the whole application.
 *
 * Gel has no setting for this, but its SQL shows PostgreSQL's locks. `other` gives the connection that looks at them, and is
 * called only for work that takes a while. Giving way closes the connection, and throws a `DatabaseError`.
 */
export async function givingWay<Result>(
  connection: Connection,
  other: () => Promise<Connection>,
  work: () => Promise<Result>,
): Promise<Result> {
  const [{ pid } = { pid: undefined }] =
    (await connection.sql<{ pid: number }>("select pg_backend_pid() as pid")) ?? [];
  let [isOver, waits] = [pid === undefined, 0];
  async function watch(): Promise<void> {
    await Bun.sleep(LOOK_EVERY_MS);
    while (!isOver) {
      const waiting = await (await other()).sql(`select pid from pg_locks where not granted and pid = ${Number(pid)}`);
      if (waiting?.length && ++waits >= MOST_WAITS && !isOver) return connection.close();
      await Bun.sleep(LOOK_EVERY_MS);
    }
  }
  // If the locks cannot be looked at, the work goes on and waits, as it would under `gel`.
  watch().catch(() => {});
  try {
    return await work();
  } catch (error) {
    if (waits < MOST_WAITS) throw error;
    throw new DatabaseError("another client's open transaction holds a lock that the migration needs", {
      kind: "locked",
    });
  } finally {
    isOver = true;
  }
}
