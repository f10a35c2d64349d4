import { readFileSync, type Stats, statSync } from "node:fs";
import type { Content } from "./change.ts";
import { onDisk } from "./names.ts";

/** What is known of a file: enough to tell a write or a touch from a `chmod`, and from an event that came twice. */
export interface Stamp extends Content {
  size: number;
  inode: number;
  mtimeMs: number;
  ctimeMs: number;
  /** Mode, owner and link count: what moves the change time without changing the file. */
  attributes: number;
  /** Taken so soon after a write that another one could leave the times as they are. */
  racy: boolean;
}

const LARGEST_DIGESTED = 64 * 1024 * 1024;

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

/** `undefined` for a file that cannot be read, or is too large. Stored records hold these, so the form must stay. */
export function digestOf(path: string | Buffer, stats: Stats): string | undefined {
  if (!stats.isFile() || stats.size > LARGEST_DIGESTED) return undefined;
  try {
    return Bun.CryptoHasher.hash("sha256", stats.size === 0 ? "" : readFileSync(path), "base64url").slice(0, 22);
  } catch {
    return undefined;
  }
}

/** Gives the content of a change its digest, if it lacks one and the file still holds that content. */
export function readDigest(root: string, path: string, content: Content): void {
  if (content.digest !== undefined || !("inode" in content)) return;
  const [file, stamp] = [onDisk(`${root}/${path}`), content as Stamp];
  try {
    const digest = digestOf(file, statSync(file));
    // The file is looked at again after the read, since a write may have come in between.
    if (compare({ ...stamp, racy: false }, stampOf(statSync(file))) === "same") stamp.digest = digest;
  } catch {
    // It is gone, and its removal is a change of its own.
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
