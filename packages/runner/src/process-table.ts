/** What the system says of its processes: through /proc on Linux, its own calls on Windows, and `ps` elsewhere. */

import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { uptime } from "node:os";
import { attempt } from "@gel-watch/files";
import { libc } from "./libc.ts";
import { ps } from "./system-tools.ts";
import { readWindowsProcess } from "./windows.ts";

const CLOCK_BOOTTIME = 7;
/** /proc gives a start time in hundredths of a second. */
export const TICK_MS = 10;

const timespec = new BigInt64Array(2);

export interface ProcessInfo {
  pid: number;
  /** Its program's, without a folder. */
  name: string;
  parent: number;
  group: number;
  /** Where the system does not tell the session, the process group. */
  session: number;
  /** On `processClock`, rounded down. A pid is given out again, so only the two together name a process. */
  startedAt: number;
  /** It has ended, and its parent has not collected it yet. It holds nothing but its ids. */
  zombie: boolean;
}

/** The time in milliseconds, on the clock by which the system dates the start of a process. */
export function processClock(): number {
  if (!hasProc()) return Date.now();
  if (libc()?.clock_gettime(CLOCK_BOOTTIME, timespec) === 0) {
    return Number(timespec[0]) * 1000 + Math.floor(Number(timespec[1]) / 1e6);
  }
  return Math.round(uptime() * 1000) + 1000;
}

/** Every process, or `undefined` if the table cannot be read in full, as when no descriptor is free. */
export function listProcesses(): ProcessInfo[] | undefined {
  if (!hasProc()) return process.platform === "win32" ? undefined : fromPs();
  return attempt(() => allPids().flatMap((pid) => fromProc(pid) ?? []));
}

/** Only with /proc. The newest are last. */
export function allPids(): number[] {
  return readdirSync("/proc").map(Number).filter(Number.isInteger);
}

/** One process that still runs. It is `unknown` where only `ps` could tell, and when no descriptor is free. */
export function readProcess(pid: number): ProcessInfo | "gone" | "unknown" {
  if (process.platform === "win32") return fromWindows(pid);
  if (!hasProc()) return "unknown";
  try {
    const info = fromProc(pid);
    return info && !info.zombie ? info : "gone";
  } catch {
    return "unknown";
  }
}

/** A process, its parent, that one's parent and so on, as far as they can be read. */
export function ancestry(pid: number): ProcessInfo[] {
  const table = hasProc() ? undefined : listProcesses();
  const chain: ProcessInfo[] = [];
  for (let next = pid; next > 0 && !chain.some((info) => info.pid === next); ) {
    const info = table ? table.find((each) => each.pid === next) : readProcess(next);
    // On Windows, the pid of a parent that has ended may have gone to a younger process.
    if (typeof info !== "object" || (process.platform === "win32" && info.startedAt > (chain.at(-1) ?? info).startedAt))
      break;
    chain.push(info);
    next = info.parent;
  }
  return chain;
}

let procIsUsable: boolean | undefined;

/** In a pid namespace that did not mount its own /proc, the pids there name other processes than they do for us. */
export function hasProc(): boolean {
  procIsUsable ??= process.platform === "linux" && attempt(() => readlinkSync("/proc/self")) === String(process.pid);
  return procIsUsable;
}

function fromProc(pid: number): ProcessInfo | undefined {
  let stat: string;
  try {
    stat = readFileSync(`/proc/${pid}/stat`, "latin1");
  } catch (error) {
    // It has ended, or belongs to another user and is hidden. Any other error says nothing about the process.
    if (["ENOENT", "ESRCH", "EACCES", "EPERM"].includes((error as NodeJS.ErrnoException).code ?? "")) return undefined;
    throw error;
  }
  // The name is in brackets, and can itself hold brackets, spaces and newlines.
  const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ", 20);
  if (fields.length < 20) return undefined;
  const [state, parent, group, session] = fields;
  return {
    pid,
    name: stat.slice(stat.indexOf("(") + 1, stat.lastIndexOf(")")),
    parent: Number(parent),
    group: Number(group),
    session: Number(session),
    startedAt: Number(fields[19]) * TICK_MS,
    // A process whose first thread has ended shows as a zombie while its other threads run on.
    zombie: (state === "Z" || state === "X") && Number(fields[17]) <= 1,
  };
}

function fromWindows(pid: number): ProcessInfo | "gone" | "unknown" {
  const info = readWindowsProcess(pid);
  if (info) return { ...info, pid, name: "", group: pid, session: pid, zombie: false };
  return exists(pid) ? "unknown" : "gone";
}

function fromPs(): ProcessInfo[] | undefined {
  const columns = ["pid", "ppid", "pgid", "stat", "lstart", "ucomm"].flatMap((name) => ["-o", `${name}=`]);
  const rows = (ps("-A", ...columns) ?? "").matchAll(/^ *(\d+) +(\d+) +(\d+) +(\S+) +(.+? \d{4}) +(.*)$/gm);
  const table = [...rows].map(([, pid, parent, group, state, start, name = ""]) => ({
    pid: Number(pid),
    name: name.trim(),
    parent: Number(parent),
    group: Number(group),
    session: sessionOf(Number(pid)) ?? Number(group),
    startedAt: Date.parse(`${start?.trim()} UTC`),
    zombie: state?.startsWith("Z") === true,
  }));
  // In a pid namespace, `ps` may list the processes of another one.
  return table.some(({ pid, parent }) => pid === process.pid && parent === process.ppid) ? table : undefined;
}

/** The `ps` of macOS has no column for it. */
function sessionOf(pid: number): number | undefined {
  const session = libc()?.getsid(pid) ?? -1;
  return session > 0 ? session : undefined;
}

/** Whether a process has this pid, even one that we may not signal. */
export function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EPERM";
  }
}

/** Sends a signal to a process, or with a negative id to a group. Returns whether there was one. */
export function send(id: number, signal: NodeJS.Signals | 0): boolean {
  return attempt(() => process.kill(id, signal)) ?? false;
}

export function groupExists(leader: number): boolean {
  return send(-leader, 0);
}
