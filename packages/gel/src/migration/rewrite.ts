import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, parse, resolve } from "node:path";
import { Gel, NO_WAIT } from "../cli/gel.ts";
import { classify, diagnosticOf, errorText } from "../cli/messages.ts";
import { type Credentials, gelConnection } from "../client/credentials.ts";
import { SessionError } from "../client/session.ts";
import type { Context } from "../context.ts";
import type { SchemaFiles } from "../schema/files.ts";
import { SchemaProblem } from "../schema/script.ts";

/**
 * Has `gel` put the migration files in place of the branch's dev-mode history. The branch must be in step with these
 * files. `gel` gets a copy of them: given the project's own, it would apply a newer save with nothing counted.
 * Outside the project it also finds no hooks to run.
 */
export async function rewriteHistory(context: Context, credentials: Credentials, files: SchemaFiles): Promise<void> {
  const copy = mkdtempSync(join(tmpdir(), "gel-watch-schema-"));
  try {
    mkdirSync(join(copy, "migrations"));
    for (const { name, text } of files.schema) writeFileSync(join(copy, name), text);
    for (const { name, text } of files.migrations) writeFileSync(join(copy, "migrations", name), text);
    const { flag, env } = gelConnection(credentials);
    const args = ["--skip-hooks", "migrate", "--dev-mode", "--quiet", `--schema-dir=${copy}`, flag, ...NO_WAIT];
    const { status, stderr } = await new Gel({ ...context, cwd: parse(copy).root }).ask(args, env);
    if (status === 0) return;
    if (classify(stderr) === "unreachable") throw new SessionError(errorText(stderr), { kind: "unreachable" });
    const { root, schemaDir } = context.project;
    const diagnostic = diagnosticOf(stderr.replaceAll(copy, resolve(root, schemaDir)), root);
    throw new SchemaProblem({ ...diagnostic, message: `the history could not be rewritten: ${diagnostic.message}` });
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
}
