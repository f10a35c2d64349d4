/** What can be learned of another process, from /proc or else from `ps`. Where it cannot be told, the answer is empty. */
import { readFileSync } from "node:fs";
import { hasProc, ps, readProcess, windowsArguments } from "@gel-watch/runner";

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

/** Bit 0 stands for signal 1. */
export function ignoredSignalsOf(pid: number): bigint {
  const mask = hasProc() ? /^SigIgn:\s*(\w+)$/m.exec(procFile(pid, "status"))?.[1] : psColumn(pid, "sigignore");
  return mask && /^[\da-f]+$/.test(mask) ? BigInt(`0x${mask}`) : 0n;
}

/** `ps` cannot tell this. */
export function hasWriteOnlyStdin(pid: number): boolean {
  return /^flags:\s*\d*1$/m.test(procFile(pid, "fdinfo/0"));
}

/** A file of /proc/PID, or "" where there is none. */
export function procFile(pid: number, name: string): string {
  try {
    return hasProc() ? readFileSync(`/proc/${pid}/${name}`, "latin1") : "";
  } catch {
    return "";
  }
}

function psColumn(pid: number, column: string, flags = "-ww"): string {
  if (hasProc() || process.platform === "win32") return "";
  return ps(flags, "-o", `${column}=`, "-p", String(pid))?.trim() ?? "";
}
