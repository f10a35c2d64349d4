import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { ancestry } from "@gel-watch/runner";
import { stateFolder, writeAtomically } from "@gel-watch/state";

/**
 * A script that calls `wait` where no watcher runs would be run by that call, and would call it again, without end.
 * Scripts get no variable of ours that could tell of this, so each such call leaves a file that names its process.
 * Returns `undefined` if one of this process's ancestors has left one, and else what takes ours away again.
 */
export function markOutermostWait(root: string): Disposable | undefined {
  const [own, ...others] = ancestry(process.pid).map(({ pid, startedAt }) =>
    join(stateFolder(root), `wait-${pid}-${startedAt}`),
  );
  if (others.some((path) => existsSync(path))) return undefined;
  try {
    if (own) writeAtomically(own, "");
    return { [Symbol.dispose]: () => own && rmSync(own, { force: true }) };
  } catch {
    // The records cannot be written there either, and a notice will say so.
    return { [Symbol.dispose]() {} };
  }
}
