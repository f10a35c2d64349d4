/* The one answer to "has this file changed?", for the watcher and for the records on disk alike. */

import { lstatSync, readFileSync, type Stats, statSync } from "node:fs";
import { attempt } from "@gel-watch/files";
import { onDisk } from "./names.ts";

/** What is known of a file: enough to tell a write or a touch from a `chmod`, and from an event that came twice. */
export interface Stamp {
  size: number;
  inode: number;
  mtimeMs: number;
  ctimeMs: number;
  /** Mode, owner and link count: what moves the change time without changing the file. */
  attributes: number;
  /** Taken so soon after a write that another one could leave the times as they are. */
  racy: boolean;
  /** Missing where reading the file would have cost too much. */
  digest: string | undefined;
}

/** For a file of which nothing is known. It differs from every file, from a missing one, and from itself. */
export const UNKNOWN: Stamp = {
  size: -1,
  inode: -1,
  mtimeMs: -1,
  ctimeMs: -1,
  attributes: 0,
  racy: true,
  digest: undefined,
};

const LARGEST_DIGESTED = 64 * 1024 * 1024;

/** How far a file's time can trail the clock: a kernel tick, or two seconds where times are whole seconds. */
function tickMs(ctimeMs: number): number {
  return ctimeMs % 1000 === 0 ? 2000 : 20;
}

/** Whether a file is sure not to have changed since that time. */
export function isOlderThan(path: string | Buffer, time = 0): boolean {
  const stats = attempt(() => statsOf(typeof path === "string" ? onDisk(path) : path));
  return stats !== undefined && stats.ctimeMs < time - tickMs(stats.ctimeMs);
}

/** A link that dangles is only a name, like a file. */
function statsOf(file: string | Buffer): Stats {
  return statSync(file, { throwIfNoEntry: false }) ?? lstatSync(file);
}

/** Whether a file that is changed now could get this time again. */
export function isThisTick(stats: Stats, time: number): boolean {
  return Math.abs(Date.now() - time) < tickMs(stats.ctimeMs);
}

export function stampOf(stats: Stats): Stamp {
  const { size, ino: inode, mtimeMs, ctimeMs, mode, uid, gid, nlink } = stats;
  const attributes = mode ^ Math.imul(uid, 0x10001) ^ Math.imul(gid, 0x1000193) ^ (nlink << 24);
  return { size, inode, mtimeMs, ctimeMs, attributes, racy: isThisTick(stats, ctimeMs), digest: undefined };
}

/** `undefined` for a file that cannot be read, or is too large. Stored records hold these, so the form must stay. */
export function digestOf(path: string | Buffer, stats: Stats): string | undefined {
  if (!stats.isFile() || stats.size > LARGEST_DIGESTED) return undefined;
  const bytes = stats.size === 0 ? "" : attempt(() => readFileSync(path));
  return bytes === undefined ? undefined : Bun.CryptoHasher.hash("sha256", bytes, "base64url").slice(0, 22);
}

/** A file as it is now, or `undefined` if there is none. Its bytes are read only if it differs from `known`. */
export function readStamp(path: string, known?: Stamp): Stamp | undefined {
  const file = onDisk(path);
  try {
    const stats = statsOf(file);
    if (!stats.isFile() && !stats.isSymbolicLink()) return undefined;
    const now = stampOf(stats);
    return known && compare(known, now) === "same" ? known : { ...now, digest: digestOf(file, stats) };
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    return code === "ENOENT" || code === "ENOTDIR" ? undefined : { ...UNKNOWN, digest: `unreadable: ${code}` };
  }
}

/** Gives a stamp its digest, if it lacks one and the file is still as the stamp says. */
export function addDigest(path: string, stamp: Stamp): void {
  if (stamp.digest !== undefined || stamp === UNKNOWN) return;
  const digest = readStamp(path)?.digest;
  const settled = { ...stamp, racy: false };
  // The file is looked at again after the read, since a write may have come in between.
  if (readStamp(path, settled) === settled) stamp.digest = digest;
}

/** Whether the file was made, written, touched or removed. `prompted` says that an event named it, which decides in doubt. */
export function wasWritten(old: Stamp | undefined, now: Stamp | undefined, prompted = false): boolean {
  if (!old || !now) return old !== now;
  const verdict = compare(old, now);
  if (verdict !== "unsure") return verdict === "changed";
  if (old.digest !== undefined && now.digest !== undefined) return old.digest !== now.digest;
  // With no bytes to compare, it is a change unless something else accounts for it.
  return old.attributes === now.attributes && (old.ctimeMs !== now.ctimeMs || prompted);
}

/** Whether the file is known to hold what it held. */
export function sameBytes(old: Stamp | undefined, now: Stamp | undefined): boolean {
  if (!old || !now) return old === now;
  return old.digest !== undefined && now.digest !== undefined
    ? old.digest === now.digest
    : compare(old, now) === "same";
}

/** `unsure` is where only the bytes can tell: `cp -p` can put back the size and the modification time. */
export function compare(old: Stamp, now: Stamp): "same" | "changed" | "unsure" {
  if (old.inode !== now.inode || old.size !== now.size || old.mtimeMs !== now.mtimeMs) return "changed";
  return old.ctimeMs === now.ctimeMs && !old.racy ? "same" : "unsure";
}
