/** What can be learned of another process, from /proc or else from `ps`. Where it cannot be told, the answer is empty. */

import { readFileSync } from "node:fs";
import { constants } from "node:os";
import { attempt } from "@gel-watch/files";
import { libc } from "./libc.ts";
import { hasProc, readProcess } from "./process-table.ts";
import { ps } from "./system-tools.ts";
import { windowsArguments } from "./windows.ts";

const SIG_IGN = 1n;

/** Whether we are the foreground job of the terminal on stdout. */
export function inForeground(): boolean {
  const functions = libc();
  return functions ? functions.tcgetpgrp(1) === functions.getpgrp() : process.platform === "win32";
}

export function parentOf(pid: number): number | undefined {
  const info = readProcess(pid);
  if (typeof info === "object") return info.parent;
  return Number.parseInt(psColumn(pid, "ppid"), 10) || undefined;
}

/** `ps` joins them with spaces, so there an argument that holds one comes back as two. */
export function argumentsOf(pid: number): string[] {
  if (process.platform === "win32") return windowsArguments(pid);
  return (hasProc() ? procFile(pid, "cmdline").split("\0") : psColumn(pid, "args").split(" ")).filter(Boolean);
}

/** Each as `NAME=VALUE`. `ps` gives the arguments too, and cuts a value at a space. */
export function variablesOf(pid: number): string[] {
  return hasProc() ? procFile(pid, "environ").split("\0") : psColumn(pid, "args", "eww").split(" ");
}

/** Whether a process ignores this signal, as one under `nohup` does SIGHUP. Ask before adding a handler, which would undo that. */
export function ignoresSignal(name: NodeJS.Signals, pid = process.pid): boolean {
  const signal = constants.signals[name];
  if (!hasProc() && pid === process.pid) {
    // The handler is the first field of `struct sigaction`.
    const action = new BigUint64Array(32);
    return libc()?.sigaction(signal, null, action) === 0 && action[0] === SIG_IGN;
  }
  const mask = hasProc() ? /^SigIgn:\s*(\w+)$/m.exec(procFile(pid, "status"))?.[1] : psColumn(pid, "sigignore");
  return /^[\da-f]+$/.test(mask ?? "") && ((BigInt(`0x${mask}`) >> BigInt(signal - 1)) & 1n) === 1n;
}

/** `ps` cannot tell this. */
export function hasWriteOnlyStdin(pid: number): boolean {
  return /^flags:\s*\d*1$/m.test(procFile(pid, "fdinfo/0"));
}

/** A file of /proc/PID, or "" where there is none. */
function procFile(pid: number, name: string): string {
  return (hasProc() && attempt(() => readFileSync(`/proc/${pid}/${name}`, "latin1"))) || "";
}

function psColumn(pid: number, column: string, flags = "-ww"): string {
  if (hasProc() || process.platform === "win32") return "";
  return ps(flags, "-o", `${column}=`, "-p", String(pid)) ?? "";
}
