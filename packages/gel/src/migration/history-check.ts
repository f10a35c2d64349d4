import { parse, resolve } from "node:path";
import type { Diagnostic } from "@gel-watch/events";
import { Gel } from "../cli/gel.ts";
import { historyProblem } from "../cli/messages.ts";
import type { Context } from "../context.ts";
import type { SchemaFiles } from "../schema/files.ts";

/** What `gel` has against the migration files: two with one parent, a gap, a wrong hash. It needs no server to say so. */
export async function checkHistory(context: Context, { migrations }: SchemaFiles): Promise<Diagnostic | undefined> {
  if (migrations.length === 0) return undefined;
  const { root, schemaDir } = context.project;
  const folder = resolve(root, schemaDir);
  const { status, stderr } = await new Gel({ ...context, cwd: parse(folder).root }).ask([
    "migration",
    "log",
    "--from-fs",
    `--schema-dir=${folder}`,
  ]);
  return status === 0 ? undefined : historyProblem(stderr, folder, migrations);
}
