import { type Session, SessionError } from "../client/session.ts";

const LOOK_EVERY_MS = 250;
/** So many looks that find it waiting come to about a second. */
const MOST_WAITS = 4;

/**
 * Does some work in the session's transaction, unless that has to wait for a lock. While DDL waits, every query on its table
 * waits behind it, so one forgotten transaction would stop the whole application.
 *
 * Gel has no setting for this, but its SQL shows PostgreSQL's locks. `other` gives the connection that looks at them, and is
 * called only for work that takes a while. Giving way closes the session, and throws a `SessionError`.
 */
export async function givingWay<Result>(
  session: Session,
  other: () => Promise<Session>,
  work: () => Promise<Result>,
): Promise<Result> {
  const [{ pid } = { pid: undefined }] = (await session.sql<{ pid: number }>("select pg_backend_pid() as pid")) ?? [];
  let [isOver, waits] = [pid === undefined, 0];
  async function watch(): Promise<void> {
    await Bun.sleep(LOOK_EVERY_MS);
    while (!isOver) {
      const waiting = await (await other()).sql(`select pid from pg_locks where not granted and pid = ${Number(pid)}`);
      if (waiting?.length && ++waits >= MOST_WAITS && !isOver) return session.close();
      await Bun.sleep(LOOK_EVERY_MS);
    }
  }
  // If the locks cannot be looked at, the work goes on and waits, as it would under `gel`.
  watch().catch(() => {});
  try {
    return await work();
  } catch (error) {
    if (waits < MOST_WAITS) throw error;
    throw new SessionError("another client's open transaction holds a lock that the migration needs", {
      kind: "locked",
    });
  } finally {
    isOver = true;
  }
}
