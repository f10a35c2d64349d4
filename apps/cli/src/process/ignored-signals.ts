import { fromLibc, hasProc } from "@gel-watch/runner";
import { ignoredSignalsOf } from "./process-facts.ts";

export const SIGHUP = 1;
const SIG_IGN = 1n;

/** Whether a process ignores this signal, as one under `nohup` does SIGHUP. Ask before adding a handler, which would undo that. */
export function ignoresSignal(signal: number, pid = process.pid): boolean {
  if (hasProc() || pid !== process.pid) return ((ignoredSignalsOf(pid) >> BigInt(signal - 1)) & 1n) === 1n;
  // The handler is the first field of `struct sigaction`.
  const action = new BigUint64Array(32);
  const libc = fromLibc({ sigaction: { args: ["i32", "ptr", "ptr"], returns: "i32" } });
  return libc?.sigaction(signal, null, action) === 0 && action[0] === SIG_IGN;
}
