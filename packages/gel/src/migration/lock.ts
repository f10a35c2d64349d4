import { join } from "node:path";
import { lockHolder, takeLock } from "@gel-watch/engine";
import { stateFolder } from "@gel-watch/state";
import { DatabaseError } from "../client/connection.ts";
import type { Context } from "../context.ts";

/**
 * Lets one gel-watch process of a project change the database at a time, hooks included. Otherwise a watcher would see a
 * migration or an `undo` half way, and run its after-hooks a second time. Throws a `DatabaseError` after `patienceMs`.
 */
export function lockDatabase(context: Context, patienceMs?: number): Promise<Disposable> {
  return lock(context, databaseLock(context), patienceMs);
}

export function isDatabaseLocked(context: Context): boolean {
  return lockHolder(databaseLock(context)) !== undefined;
}

export async function lock({ runs, signal }: Context, folder: string, patienceMs?: number): Promise<Disposable> {
  const why = (holder: number): string => `another gel-watch (pid ${holder}) is changing the database`;
  const onLongWait = (holder: number): void =>
    runs.events.notice("info", "database-locked", `Waiting, since ${why(holder)}.`);
  const taken = await takeLock(folder, { signal, patienceMs, onLongWait });
  if (typeof taken === "number") throw new DatabaseError(why(taken), { kind: "locked" });
  return taken;
}

function databaseLock({ project }: Context): string {
  return join(stateFolder(project.root), "migrating");
}
