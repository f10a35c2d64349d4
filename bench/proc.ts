import { readdirSync, readFileSync } from "node:fs";
import { listProcesses } from "../packages/runner/src/process-table.ts";

/* What Linux tells of a process and its helpers. */

const SAMPLE_MS = 20;
const QUIET_MS = 1000;
/** Of one processor. */
const BUSY_SHARE = 0.1;

function read(path: string): string {
  try {
    return readFileSync(`/proc/${path}`, "latin1");
  } catch {
    return "";
  }
}

function list(path: string): string[] {
  try {
    return readdirSync(`/proc/${path}`);
  } catch {
    return [];
  }
}

const sum = (values: number[]): number => values.reduce((a, b) => a + b, 0);
const megabytes = (text: string, field: string): number =>
  (Number(new RegExp(`^${field}:\\s*(\\d+)`, "m").exec(text)?.[1] ?? 0) * 1024) / 1e6;

export function family(pid: number): number[] {
  const all = listProcesses()?.filter(({ zombie }) => !zombie) ?? [];
  const found = [pid];
  for (const parent of found) found.push(...all.filter((child) => child.parent === parent).map((child) => child.pid));
  return found;
}

/** Of the threads that still live, to the nanosecond. */
export function processorMs(pids: number[]): number {
  return sum(
    pids.flatMap((pid) =>
      list(`${pid}/task`).map((task) => Number(read(`${pid}/task/${task}/schedstat`).split(" ")[0]) / 1e6),
    ),
  );
}

export const pssMb = (pid: number): number =>
  sum(family(pid).map((member) => megabytes(read(`${member}/smaps_rollup`), "Pss")));
export const peakRssMb = (pid: number): number => megabytes(read(`${pid}/status`), "VmHWM");
export const descriptorCount = (pid: number): number => list(`${pid}/fd`).length;
export const watchCount = (pid: number): number =>
  sum(list(`${pid}/fdinfo`).map((fd) => read(`${pid}/fdinfo/${fd}`).match(/^inotify/gm)?.length ?? 0));

/** Waits for a quiet second, and returns the moment at which it began. */
export async function idleSince(pid: number): Promise<number> {
  let busyAt = performance.now();
  let pids = family(pid);
  for (let used = 0, round = 1; performance.now() - busyAt < QUIET_MS; round++) {
    await Bun.sleep(SAMPLE_MS);
    if (round % 10 === 0) pids = family(pid);
    const now = processorMs(pids);
    if (now - used > SAMPLE_MS * BUSY_SHARE) busyAt = performance.now();
    used = now;
  }
  return busyAt;
}
