import { type BigIntStats, fstatSync, lstatSync } from "node:fs";
import { join } from "node:path";
import { attempt, listing } from "@gel-watch/files";
import { hasProc } from "@gel-watch/runner";

/** Output is usually sent to a file near the root, or outside the project. A search of a huge tree would slow the start. */
const MOST_FILES = 20_000;

const found = new Map<string, string[]>();

/** Paths that lead to the files into which our stdout and stderr go, as under `gel-watch > watch.log`. */
export function redirectedOutput(root: string): string[] {
  if (hasProc()) return ["/proc/self/fd/1", "/proc/self/fd/2"];
  return found.getOrInsertComputed(root, () => search(root, new Set([1, 2].flatMap(idOfDescriptor))));
}

function idOf({ dev, ino }: BigIntStats): string {
  return `${dev} ${ino}`;
}

function idOfDescriptor(descriptor: number): string[] {
  const stats = attempt(() => fstatSync(descriptor, { bigint: true }));
  return stats?.isFile() ? [idOf(stats)] : [];
}

/** Looks for files by their inodes, the nearest to the root first. */
function search(root: string, ids: Set<string>): string[] {
  const [paths, folders] = [[] as string[], [root]];
  let files = 0;
  for (const folder of folders) {
    if (ids.size === 0 || files > MOST_FILES) break;
    for (const entry of listing(folder)) {
      const path = join(folder, entry.name);
      if (entry.isDirectory() && entry.name !== "node_modules" && entry.name !== ".git") folders.push(path);
      const stats = entry.isFile() ? attempt(() => lstatSync(path, { bigint: true })) : undefined;
      if (stats && ids.delete(idOf(stats))) paths.push(path);
      files++;
    }
  }
  return paths;
}
