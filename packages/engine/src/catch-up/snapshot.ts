import { readFileSync, statSync } from "node:fs";
import { onDisk } from "@gel-watch/watcher";

/** For each path: what its times and size were, and a digest of its bytes. */
export type Snapshot = Map<string, [stat: string, digest: string]>;

/** In front of a digest, or alone: no run is known to have dealt with these bytes. No file's digest starts with it. */
export const UNPROVEN = "?";

const LARGEST_READ = 64 * 1024 * 1024;
/** A file written this lately could be written again with no change to its times. */
const RECENT_MS = 2000;
const FILES_PER_TURN = 200;

/** Digests the files. One whose times and size are as in `known` is not read again. */
export async function takeSnapshot(root: string, paths: string[], known: Snapshot | undefined): Promise<Snapshot> {
  const snapshot: Snapshot = new Map();
  for (const path of paths) {
    if (snapshot.size % FILES_PER_TURN === FILES_PER_TURN - 1) await new Promise(setImmediate);
    snapshot.set(path, describe(onDisk(`${root}/${path}`), known?.get(path)));
  }
  return snapshot;
}

function describe(file: string | Buffer, known: [string, string] | undefined): [string, string] {
  try {
    const stats = statSync(file);
    const stat = `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`;
    if (known?.[0] === stat) return known;
    const readable = stats.isFile() && stats.size <= LARGEST_READ;
    const digest = Bun.CryptoHasher.hash("sha256", readable ? readFileSync(file) : stat, "base64url").slice(0, 22);
    return [Date.now() - stats.ctimeMs < RECENT_MS ? `${stat} recent` : stat, digest];
  } catch (error) {
    return ["", `unreadable: ${(error as NodeJS.ErrnoException).code}`];
  }
}

/** The paths that were added, removed or given other bytes. */
export function differences(a: Snapshot, b: Snapshot): string[] {
  return [...new Set([...a.keys(), ...b.keys()])].filter((path) => a.get(path)?.[1] !== b.get(path)?.[1]).sort();
}

/** Whether a file's change time is at or after this time. */
export function writtenSince([stat]: [string, string], time: number): boolean {
  return Number(stat.split(" ")[3]) >= time;
}
