import { readdirSync, readFileSync, readlinkSync } from "node:fs";

/** The system's `cat`, whatever the user's PATH holds. */
export const CAT = ["/bin/sh", "-c", "PATH=/usr/bin:/bin:$PATH exec cat"];

export interface ProcessInfo {
  pid: number;
  parent: number;
  group: number;
  /** Where the system does not tell the session, the process group. */
  session: number;
}

/** Every process that still runs. Zombies are left out: they hold nothing, and no signal ends them. */
export function listProcesses(): ProcessInfo[] {
  try {
    return process.platform === "linux" ? fromProc() : fromPs();
  } catch {
    return [];
  }
}

function fromProc(): ProcessInfo[] {
  return readdirSync("/proc").flatMap((name) => (/^\d/.test(name) && readProcess(Number(name))) || []);
}

/** One process that still runs, on Linux. */
export function readProcess(pid: number): ProcessInfo | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, "latin1");
    const end = stat.lastIndexOf(")");
    const [state, parent, group, session] = stat.slice(end + 2).split(" ", 4);
    return state === "Z" ? undefined : { pid, parent: Number(parent), group: Number(group), session: Number(session) };
  } catch {
    return undefined;
  }
}

/** What a process's descriptor is open on, such as `pipe:[123]`, on Linux. */
export function fileBehind(pid: number | "self", descriptor: number): string | undefined {
  try {
    return readlinkSync(`/proc/${pid}/fd/${descriptor}`);
  } catch {
    return undefined;
  }
}

function fromPs(): ProcessInfo[] {
  const { stdout } = Bun.spawnSync(["/bin/ps", "-A", "-o", "pid=", "-o", "ppid=", "-o", "pgid=", "-o", "stat="]);
  return [...stdout.toString().matchAll(/^\s*(\d+)\s+(\d+)\s+(\d+)\s+[^Z\s]/gm)].map(([, pid, parent, group]) => ({
    pid: Number(pid),
    parent: Number(parent),
    group: Number(group),
    session: Number(group),
  }));
}

/** Sends a signal to a process, or with a negative id to a group. Returns whether there was one. */
export function send(id: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(id, signal);
  } catch {
    return false;
  }
}

export function groupExists(leader: number): boolean {
  return send(-leader, 0);
}
