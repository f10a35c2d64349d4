import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ancestry, exists, readProcess } from "@gel-watch/runner";
import { stateFolder } from "@gel-watch/state";
import { DatabaseError } from "../client/connection.ts";
import type { Context } from "../context.ts";

const RECHECK_MS = 50;
const NOTICE_MS = 3000;

/**
 * Lets one gel-watch process of a project change the database at a time, hooks included. Otherwise a watcher would see a
 * migration or an `undo` half way, and run its after-hooks a second time. Throws a `DatabaseError` after `patienceMs`.
 */
export function lockDatabase(context: Context, patienceMs: number): Promise<Disposable> {
  return lock(context, "migrating", patienceMs);
}

/** A process leaves a file with its name, and has the lock if it then finds no other living process's. So a kill leaves nothing locked. */
export async function lock({ project, runs, signal }: Context, name: string, patienceMs: number): Promise<Disposable> {
  const folder = join(stateFolder(project.root), name);
  const own = nameOf(process.pid);
  const held = { [Symbol.dispose]: () => remove(join(folder, own)) };
  const startedAt = performance.now();
  for (let announced = false; ; await Bun.sleep(RECHECK_MS * (1 + Math.random()))) {
    const holder = otherHolder(folder, own);
    if (holder === undefined) return held;
    held[Symbol.dispose]();
    const message = `another gel-watch (pid ${holder}) is changing the database`;
    const waitedMs = performance.now() - startedAt;
    if (signal.aborted || waitedMs > patienceMs) throw new DatabaseError(message, { kind: "locked" });
    if (waitedMs > NOTICE_MS && !announced) runs.events.notice("info", "database-locked", `Waiting, since ${message}.`);
    announced = waitedMs > NOTICE_MS;
  }
}

function otherHolder(folder: string, own: string): number | undefined {
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    writeFileSync(join(folder, own), "");
    for (const name of readdirSync(folder)) {
      const pid = Number.parseInt(name, 10);
      // A hook may call gel-watch, and must not wait for the one that runs it.
      if (name === own || ancestry(process.pid).some((ancestor) => ancestor.pid === pid)) continue;
      if (pid > 0 && nameOf(pid) === name) return pid;
      remove(join(folder, name));
    }
  } catch {
    // Without a state folder there is no lock, and no dump either. The record reports that.
  }
  return undefined;
}

/** A pid is given out again, so the time of its start belongs to it, where the system tells that. */
function nameOf(pid: number): string {
  const info = readProcess(pid);
  if (typeof info === "object") return `${pid}-${info.startedAt}`;
  return info === "unknown" && exists(pid) ? `${pid}` : "";
}

function remove(path: string): void {
  try {
    rmSync(path, { force: true });
  } catch {
    // The folder cannot be written.
  }
}
