import { readFileSync } from "node:fs";
import { fromLibc } from "@gel-watch/runner";

export const SIGHUP = 1;
const SIG_IGN = 1n;

/** A file of /proc/PID, or "" where there is none. */
export function procFile(pid: number, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, "latin1");
  } catch {
    return "";
  }
}

function ignores(status: string, signal: number): boolean {
  const mask = /^SigIgn:\s*(\w+)$/m.exec(status)?.[1] ?? "0";
  return ((BigInt(`0x${mask}`) >> BigInt(signal - 1)) & 1n) === 1n;
}

/** Whether we were started with this signal ignored, as `nohup` leaves SIGHUP. A handler would undo that. */
export function isIgnored(signal: number): boolean {
  const status = procFile(process.pid, "status");
  if (status !== "") return ignores(status, signal);
  // The handler is the first field of `struct sigaction`.
  const action = new BigUint64Array(32);
  const libc = fromLibc({ sigaction: { args: ["i32", "ptr", "ptr"], returns: "i32" } });
  return libc?.sigaction(signal, null, action) === 0 && action[0] === SIG_IGN;
}

/** What `nohup` leaves on a process. Node.js undoes the first when it starts, so `nohup npm start` shows only the others. */
const NOHUP_TRACES: ((pid: number) => boolean)[] = [
  (pid) => (pid === process.pid ? isIgnored(SIGHUP) : ignores(procFile(pid, "status"), SIGHUP)),
  // It replaces a terminal on stdin with a descriptor that is open for writing only.
  (pid) => /^flags:\s*\d*1$/m.test(procFile(pid, "fdinfo/0")),
  // bash and zsh put the path of the command that they start in `_`.
  (pid) => /(?:^|\0)_=[^\0]*\/nohup\0/.test(procFile(pid, "environ")),
];

/**
 * Whether `parent` started this process with `nohup`, and so means it to live on. A trace that the parent has too was
 * only inherited, as in all that an editor or a CI agent under `nohup` starts.
 */
export function startedWithNohup(pid: number, parent: number): boolean {
  return NOHUP_TRACES.some((hasTrace) => hasTrace(pid) && !hasTrace(parent));
}
