import { readdirSync, readFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import type { Project } from "@gel-watch/config";
import { pathInProject } from "@gel-watch/config";
import { unplaced } from "@gel-watch/engine";
import type { Diagnostic } from "@gel-watch/events";
import { tokenize } from "@gel-watch/sdl";

const SCHEMA_FILE = /^[^.].*\.(gel|esdl)$/s;

export interface SourceFile {
  name: string;
  /** As it is shown: relative to the root, where it is in the project. */
  path: string;
  text: string;
  /** Why it could not be read. */
  problem?: string;
}

/** All that a migration is made from, as it was at one moment. */
export interface SchemaFiles {
  schema: SourceFile[];
  /** Oldest first. */
  migrations: SourceFile[];
  /** The same while both say the same. The schema's comments and layout do not count. */
  digest: string;
  /** The same, of the schema alone. */
  schemaDigest: string;
}

export function readSchemaFiles({ root, schemaDir }: Pick<Project, "root" | "schemaDir">): SchemaFiles {
  const folder = resolve(root, schemaDir);
  const schema = readFolder(root, folder, SCHEMA_FILE);
  const migrations = readMigrationFiles(root, folder);
  const content = [
    schema.map(({ text, problem }) => problem ?? withoutLayout(text)),
    migrations.map(({ name, text, problem }) => [name, problem ?? text]),
  ];
  const digestOf = (data: unknown): string => Bun.CryptoHasher.hash("sha256", JSON.stringify(data), "hex");
  return { schema, migrations, digest: digestOf(content), schemaDigest: digestOf(content[0]) };
}

/** A schema folder that is mistyped or empty is not an empty schema, unless the branch at `head` is empty too. */
export function missingSchema(
  { schemaDir }: Pick<Project, "schemaDir">,
  { schema }: SchemaFiles,
  head: string,
): Diagnostic | undefined {
  if (schema.length > 0 || head === "") return undefined;
  return unplaced(
    `gel finds no schema file directly in ${schemaDir}, and dev mode would drop everything. Put one there.`,
  );
}

/** Whether `gel` reads the file at this path from the root. */
export function isSchemaFile({ root, schemaDir }: Pick<Project, "root" | "schemaDir">, path: string): boolean {
  return SCHEMA_FILE.test(basename(path)) && dirname(resolve(root, path)) === resolve(root, schemaDir);
}

export function haveChanged(files: SchemaFiles, project: Pick<Project, "root" | "schemaDir">): boolean {
  return readSchemaFiles(project).digest !== files.digest;
}

export function readMigrationFiles(root: string, schemaFolder: string): SourceFile[] {
  const files = readFolder(root, join(schemaFolder, "migrations"), /^[^.].*\.edgeql$/s);
  return files.sort((a, b) => Number.parseInt(a.name, 10) - Number.parseInt(b.name, 10) || 0);
}

/** A diagnostic for this place in a file. As in `gel`'s own, a column counts characters. */
export function diagnosticAt({ path, text }: SourceFile, offset: number, message: string): Diagnostic {
  const lines = text.slice(0, offset).split("\n");
  return { message, file: path, line: lines.length, column: [...(lines.at(-1) ?? "")].length + 1 };
}

/** Like `gel`, this reads no subfolder and no symlink. */
function readFolder(root: string, folder: string, pattern: RegExp): SourceFile[] {
  const shown = (path: string): string => pathInProject(root, path) ?? path;
  const read = (name: string): SourceFile[] => {
    const file = { name, path: shown(join(folder, name)) };
    try {
      const text = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(readFileSync(join(folder, name)));
      return [{ ...file, text }];
    } catch (error) {
      return unreadable(file, error);
    }
  };
  try {
    const entries = readdirSync(folder, { withFileTypes: true });
    const names = entries.filter((entry) => entry.isFile() && pattern.test(entry.name)).map(({ name }) => name);
    return names.sort().flatMap(read);
  } catch (error) {
    return unreadable({ name: "", path: shown(folder) }, error);
  }
}

/** A file that cannot be read must not pass for one that is gone, or its types would be dropped. */
function unreadable(file: Pick<SourceFile, "name" | "path">, error: unknown): SourceFile[] {
  const { code } = error as NodeJS.ErrnoException;
  if (code === "ENOENT") return [];
  const problem = error instanceof TypeError ? "it is not UTF-8. Save it as UTF-8" : `it cannot be read (${code})`;
  return [{ ...file, text: "", problem }];
}

function withoutLayout(text: string): string {
  try {
    const tokens = tokenize(text);
    return tokens
      .map((token, at) => (token.start > (tokens[at - 1]?.end ?? text.length) ? " " : "") + token.text)
      .join("");
  } catch {
    return text;
  }
}
