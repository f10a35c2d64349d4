import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, parse, resolve } from "node:path";
import { Gel } from "../cli/gel.ts";
import { diagnosticOf } from "../cli/messages.ts";
import { throwIfPassing } from "../client/connection.ts";
import type { CliTarget } from "../client/credentials.ts";
import type { Context } from "../context.ts";
import type { SchemaFiles } from "../schema/files.ts";
import { SchemaProblem, tokensOf } from "../schema/script.ts";

/**
 * `gel migrate --dev-mode`, on a copy of these files: given the project's own, it could apply a newer save that nobody has
 * looked at. Outside the project it also finds no hooks to run. Throws a `SchemaProblem` or a `DatabaseError`.
 */
export async function migrateWithGel(context: Context, { flags, env }: CliTarget, files: SchemaFiles): Promise<void> {
  // A file that cannot be read would be copied as an empty one.
  for (const file of [...files.schema, ...files.migrations]) tokensOf(file);
  const copy = mkdtempSync(join(tmpdir(), "gel-watch-schema-"));
  try {
    mkdirSync(join(copy, "migrations"));
    for (const { name, text } of files.schema) writeFileSync(join(copy, name), text);
    for (const { name, text } of files.migrations) writeFileSync(join(copy, "migrations", name), text);
    const args = ["--skip-hooks", "migrate", "--dev-mode", "--quiet", `--schema-dir=${copy}`, ...flags];
    const { status, stderr } = await new Gel({ ...context, cwd: parse(copy).root }).ask(args, env);
    if (status === 0) return;
    throwIfPassing(stderr);
    const { root, schemaDir } = context.project;
    throw new SchemaProblem(diagnosticOf(stderr.replaceAll(copy, resolve(root, schemaDir)), root));
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
}
