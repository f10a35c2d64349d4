import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** The names of the migrations in a schema folder's files, oldest first. A file that is no migration counts by its own name. */
export function migrationNames(schemaDir: string): string[] {
  const folder = join(schemaDir, "migrations");
  try {
    return readdirSync(folder)
      .filter((file) => /^[^.].*\.edgeql$/.test(file))
      .sort((a, b) => Number.parseInt(a, 10) - Number.parseInt(b, 10) || (a < b ? -1 : 1))
      .map((file) => /^\s*create\s+migration\s+(\w+)/im.exec(readFileSync(join(folder, file), "utf8"))?.[1] ?? file);
  } catch {
    return [];
  }
}

/**
 * Whether `gel migrate` has anything to apply to a branch at `head`. A head that is in no file may be one that a
 * squash replaced, which `gel` can migrate from; in doubt, the hooks run.
 */
export function isPending(names: string[], head: string, toRevision?: string): boolean {
  const target = toRevision === undefined ? names.length - 1 : names.findIndex((name) => name.startsWith(toRevision));
  return names.indexOf(head) < target;
}

/**
 * Whether the after-hooks that `gel` ran came after all that it applied. It runs them for migration files, and in
 * dev mode then goes on to the schema's own changes, which leave a head that is in no file.
 */
export function leakWasLast(names: string[], head: string | undefined, devMode: boolean): boolean {
  return !devMode || head === names.at(-1);
}
