import { lstatSync, realpathSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { attempt, listing } from "@gel-watch/files";
import type { Problem } from "@gel-watch/problems";
import { quote, UserError } from "@gel-watch/problems";

/** In order of preference. */
export const MANIFEST_NAMES = ["gel.toml", "edgedb.toml"];

const NOT_SEARCHED = /^(\..*|node_modules|vendor|venv|target|dist|build|_build|deps)$/;
const MOST_FOLDERS_SEARCHED = 3000;
const MOST_PROJECTS_NAMED = 20;

export interface RootSearch {
  /** The nearest folder that holds a manifest, free of symlinks. */
  root?: string;
  /** Files that were passed on the way up and were probably meant to be the manifest. */
  warnings: Problem[];
}

/** Looks for a manifest in `start` and then in each folder above it. */
export function findRoot(start: string): RootSearch {
  const warnings: Problem[] = [];
  for (let folder = realFolder(start); ; folder = dirname(folder)) {
    if (MANIFEST_NAMES.some((name) => isPresent(join(folder, name)))) return { root: folder, warnings };
    for (const { name } of listing(folder).filter((entry) => /^(gel|edgedb)\.toml(\.txt)?$/i.test(entry.name))) {
      warnings.push({
        file: join(folder, name),
        message: `${quote(name)} is not read as a manifest`,
        remedy: "Rename it to gel.toml, in lower case.",
      });
    }
    if (dirname(folder) === folder) return { warnings };
  }
}

/** The folder of the nearest manifest at or above `start`. Throws a `UserError` if there is none. */
export function locateProject(start: string): { root: string; warnings: Problem[] } {
  const { root, warnings } = findRoot(start);
  if (root !== undefined) return { root, warnings };
  const message = `there is no gel.toml in ${resolve(start)} or any folder above it`;
  const remedy =
    projectsBelow(start) ??
    "Run this in a Gel project, or name one with -C DIR. `gel project init` starts a new one; for rules alone, an empty gel.toml will do.";
  throw new UserError({ message, remedy }, { warnings });
}

/** In a monorepo: the manifests below a folder, each with the `-C` that picks it. */
export function projectsBelow(start: string): string | undefined {
  const found: string[] = [];
  const ahead = [start];
  // The shallowest first, and with a bound, since this may be a home folder or the root of the disk.
  for (let at = 0; at < Math.min(ahead.length, MOST_FOLDERS_SEARCHED); at++) {
    const folder = ahead[at] ?? start;
    const entries = listing(folder).sort((a, b) => (a.name < b.name ? -1 : 1));
    if (entries.some(({ name }) => MANIFEST_NAMES.includes(name))) found.push(folder);
    for (const entry of entries) {
      if (entry.isDirectory() && !NOT_SEARCHED.test(entry.name)) ahead.push(join(folder, entry.name));
    }
  }
  if (found.length === 0) return undefined;
  const asWord = (path: string): string => (/^[\w@+./\\:-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`);
  const lines = found.slice(0, MOST_PROJECTS_NAMED).map((folder) => `-C ${asWord(folder)}`);
  if (found.length > lines.length) lines.push(`and ${found.length - lines.length} more`);
  if (found.length === 1) return `There is one below. To use it, add ${lines[0]}`;
  return `There are ${found.length} below. Pick one:\n${lines.join("\n")}`;
}

/** True for a dangling link too: passing over it would silently pick the project above. */
export function isPresent(path: string): boolean {
  return attempt(() => lstatSync(path, { throwIfNoEntry: false })) !== undefined;
}

function realFolder(path: string): string {
  const real = attempt(() => statSync(path).isDirectory() && realpathSync.native(path));
  if (real) return real;
  throw new UserError({
    message: path === "." ? "the current folder has been removed" : `${path} is not a folder`,
    remedy: "Name the project's folder, or one inside it.",
  });
}
