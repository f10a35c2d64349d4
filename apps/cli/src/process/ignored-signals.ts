import { fromLibc } from "@gel-watch/runner";
import { procFile } from "./proc-file.ts";

export const SIGHUP = 1;
const SIG_IGN = 1n;

/**
 * Whether a process ignores this signal, as one under `nohup` does SIGHUP. Ask before adding a handler, which would undo
 * that. Without /proc, only our own process can be asked about, and the answer for any other is no.
 */
export function ignoresSignal(signal: number, pid = process.pid): boolean {
  const mask = /^SigIgn:\s*(\w+)$/m.exec(procFile(pid, "status"))?.[1];
  if (mask !== undefined) return ((BigInt(`0x${mask}`) >> BigInt(signal - 1)) & 1n) === 1n;
  if (pid !== process.pid) return false;
  // The handler is the first field of `struct sigaction`.
  const action = new BigUint64Array(32);
  const libc = fromLibc({ sigaction: { args: ["i32", "ptr", "ptr"], returns: "i32" } });
  return libc?.sigaction(signal, null, action) === 0 && action[0] === SIG_IGN;
}
