import type { History } from "../edgeql/statements.ts";
import type { SourceFile } from "./files.ts";
import { readMigrationFiles } from "./files.ts";

/** A file that is no migration counts by its own name. */
export function migrationName({ name, text }: SourceFile): string {
  return /^\s*create\s+migration\s+(\w+)/im.exec(text)?.[1] ?? name;
}

/** The names of the migrations in a schema folder's files, oldest first. */
export function migrationNames(schemaFolder: string): string[] {
  return readMigrationFiles(schemaFolder, schemaFolder).map(migrationName);
}

/**
 * What dev mode has to do about the migration files. Those that follow the head are applied. Where the branch has gone
 * its own way in dev mode and lacks the last file, as after `gel migration create`, its history is rewritten instead.
 */
export function historyWork(
  files: SourceFile[],
  { head, names }: History,
): { pending: SourceFile[]; rewrite: boolean } {
  const inFiles = files.map(migrationName);
  if (head === "" || inFiles.includes(head)) return { pending: files.slice(inFiles.indexOf(head) + 1), rewrite: false };
  const last = inFiles.at(-1);
  return { pending: [], rewrite: last !== undefined && !names.includes(last) };
}

/**
 * Whether `gel migrate` has anything to apply to a branch at `head`. A head that is in no file may be one that a
 * squash replaced, which `gel` can migrate from; in doubt, the hooks run.
 */
export function isPending(names: string[], head: string, toRevision?: string): boolean {
  const target = toRevision === undefined ? names.length - 1 : names.findIndex((name) => name.startsWith(toRevision));
  return names.indexOf(head) < target;
}
