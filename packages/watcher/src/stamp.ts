import { readFileSync, type Stats } from "node:fs";
import type { Content } from "./change.ts";

/** What is known of a file: enough to tell a write or a touch from a `chmod`, and from an event that came twice. */
export interface Stamp extends Content {
  inode: number;
  mtimeMs: number;
  ctimeMs: number;
  /** Mode, owner and link count: what moves the change time without changing the file. */
  attributes: number;
  /** Taken so soon after a write that another one could leave the times as they are. */
  racy: boolean;
}

const LARGEST_DIGESTED = 16 * 1024 * 1024;

/** How far a file's time can trail the clock: a kernel tick, or two seconds where times are whole seconds. */
function tickMs(stats: Stats): number {
  return stats.ctimeMs % 1000 === 0 ? 2000 : 20;
}

/** Whether a file is sure not to have changed since that time. */
export function isOlderThan(stats: Stats, time = 0): boolean {
  return stats.ctimeMs < time - tickMs(stats);
}

/** Whether a file that is changed now could get this time again. */
export function isThisTick(stats: Stats, time: number): boolean {
  return Math.abs(Date.now() - time) < tickMs(stats);
}

export function attributesOf({ mode, uid, gid, nlink }: Stats): number {
  return mode ^ Math.imul(uid, 0x10001) ^ Math.imul(gid, 0x1000193) ^ (nlink << 24);
}

export function stampOf(stats: Stats): Stamp {
  return {
    size: stats.size,
    digest: undefined,
    inode: stats.ino,
    mtimeMs: stats.mtimeMs,
    ctimeMs: stats.ctimeMs,
    attributes: attributesOf(stats),
    racy: isThisTick(stats, stats.ctimeMs),
  };
}

export function digestOf(path: string | Buffer, stats: Stats): number | undefined {
  if (!stats.isFile() || stats.size > LARGEST_DIGESTED) return undefined;
  try {
    return Number(Bun.hash(stats.size === 0 ? "" : readFileSync(path)) >> 11n);
  } catch {
    return undefined;
  }
}

/** `unsure` is where only the bytes can tell: `cp -p` can put back the size and the modification time. */
export function compare(old: Stamp, now: Stamp): "same" | "changed" | "unsure" {
  if (old.inode !== now.inode || old.size !== now.size || old.mtimeMs !== now.mtimeMs) return "changed";
  return old.ctimeMs === now.ctimeMs && !old.racy ? "same" : "unsure";
}

/** Settles an `unsure`. With no bytes to compare, it is a change unless something else accounts for it. */
export function differs(old: Stamp, now: Stamp, prompted: boolean): boolean {
  if (old.digest !== undefined && now.digest !== undefined) return old.digest !== now.digest;
  if (old.attributes !== now.attributes) return false;
  return old.ctimeMs !== now.ctimeMs || prompted;
}
