import { libc } from "./libc.ts";
import { listProcesses } from "./process-table.ts";

const CHECK_MS = 500;
const WNOHANG = 1;

/**
 * As a container's first process, we become the parent of every process whose own parent has ended. Bun collects only
 * the children that it spawned, so the others would stay as zombies until no pid was left. Returns the timer.
 *
 * Collecting one of Bun's own children would lose its exit status. So a zombie is collected only at the second check
 * that finds it, and never if it is a script that a worker is waiting for.
 */
export function collectZombies(isAwaited: (pid: number) => boolean): Timer {
  let seen = new Set<string>();
  return setInterval(() => {
    const earlier = seen;
    seen = new Set();
    for (const { pid, parent, startedAt, zombie } of listProcesses() ?? []) {
      if (!zombie || parent !== process.pid || isAwaited(pid)) continue;
      const id = `${pid} ${startedAt}`;
      if (earlier.has(id)) libc()?.waitpid(pid, null, WNOHANG);
      else seen.add(id);
    }
  }, CHECK_MS).unref();
}
