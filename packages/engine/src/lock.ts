/*
 * A lock between processes. Each leaves a file with its name in the lock's folder, and has the lock if it then finds no other
 * living process's. So a kill leaves nothing locked.
 */

import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { attempt, listing, remove } from "@gel-watch/files";
import { ancestry, exists, readProcess } from "@gel-watch/runner";

const RECHECK_MS = 50;
const LONG_WAIT_MS = 3000;

interface LockOptions {
  signal: AbortSignal;
  /** Left out, it waits for as long as it takes. */
  patienceMs?: number;
  /** The parts that it is taken for. Two processes can have it at once for different parts. Left out, it is for all. */
  parts?: string[];
  /** Called once, with the pid of the process that has the lock. */
  onLongWait?(holder: number): void;
}

/** The lock, or else the pid of the process that still had it at the abort or when the patience ran out. */
export async function takeLock(folder: string, options: LockOptions): Promise<Disposable | number> {
  const { signal, patienceMs = Number.POSITIVE_INFINITY, parts, onLongWait } = options;
  const own = join(folder, processName(process.pid));
  const startedAt = performance.now();
  for (let announced = false; ; await Bun.sleep(RECHECK_MS * (1 + Math.random()))) {
    // Without a state folder there is no lock. Whatever else is kept there reports that.
    attempt(() => mkdirSync(folder, { recursive: true, mode: 0o700 }));
    attempt(() => writeFileSync(own, parts ? JSON.stringify(parts) : ""));
    const release = (): void => remove(own);
    const holder = lockHolder(folder, parts);
    if (holder === undefined) return { [Symbol.dispose]: release };
    release();
    const waitedMs = performance.now() - startedAt;
    if (signal.aborted || waitedMs > patienceMs) return holder;
    if (waitedMs > LONG_WAIT_MS && !announced) onLongWait?.(holder);
    announced = waitedMs > LONG_WAIT_MS;
  }
}

/** The pid of another process that has the lock. An ancestor does not count: a hook must not wait for the one that runs it. */
export function lockHolder(folder: string, parts?: string[]): number | undefined {
  for (const { name } of listing(folder)) {
    const pid = Number.parseInt(name, 10);
    if (pid === process.pid || ancestry(process.pid).some((ancestor) => ancestor.pid === pid)) continue;
    const file = join(folder, name);
    const theirs = parts && attempt((): Set<string> => new Set(JSON.parse(readFileSync(file, "utf8"))));
    if (!(pid > 0 && processName(pid) === name)) remove(file);
    else if (!theirs || parts?.some((part) => theirs.has(part))) return pid;
  }
  return undefined;
}

/** A pid is given out again, so the time of its start belongs to it, where the system tells that. Empty if it has ended. */
export function processName(pid: number): string {
  const info = readProcess(pid);
  if (typeof info === "object") return `${pid}-${info.startedAt}`;
  return info === "unknown" && exists(pid) ? `${pid}` : "";
}
