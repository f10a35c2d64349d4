/** Files can be gone, unreadable or damaged at any moment. These functions are for where that is an answer, and no error. */

import type { Dirent } from "node:fs";
import { existsSync, readdirSync, readFileSync, realpathSync, rmSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";

/** The result, or `undefined` if the work throws. */
export function attempt<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

export function contentOf(path: string): string | undefined {
  return attempt(() => readFileSync(path, "utf8"));
}

export function parseJson(text = ""): unknown {
  return attempt(() => JSON.parse(text));
}

export function listing(folder: string): Dirent[] {
  return attempt(() => readdirSync(folder, { withFileTypes: true })) ?? [];
}

/** The numbers that a folder's entries are named by, before this ending. The highest comes first. */
export function numbersIn(folder: string, ending = ""): number[] {
  return listing(folder)
    .flatMap(({ name }) => (name.replace(/^\d+/, "0") === `0${ending}` ? Number.parseInt(name, 10) : []))
    .sort((a, b) => b - a);
}

/** With all that is in it, if it can be removed. */
export function remove(path: string): void {
  attempt(() => rmSync(path, { recursive: true }));
}

/** Free of symlinks. For a file that is yet to be made, the real path of its folder with its name. */
export function realPath(path: string): string {
  if (!existsSync(path) && dirname(path) !== path) return join(realPath(dirname(path)), basename(path));
  return attempt(() => realpathSync.native(path)) ?? path;
}

/** A text that changes whenever one of these files is made, written or removed. It is empty for one file that is not there. */
export function stampOfFiles(...paths: string[]): string {
  return paths
    .map((path) => attempt(() => statSync(path, { throwIfNoEntry: false })))
    .map((stats) => stats && `${stats.ino} ${stats.size} ${stats.ctimeMs}`)
    .join();
}
