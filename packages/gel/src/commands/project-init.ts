import { resolve } from "node:path";
import type { Project } from "@gel-watch/config";
import { UserError } from "@gel-watch/problems";
import { GelArguments } from "../cli/arguments.ts";
import { Gel } from "../cli/gel.ts";
import { checkVersion } from "../cli/project-info.ts";
import type { Context } from "../context.ts";
import { runSequence } from "../hooks/run-hooks.ts";
import { migrationNames } from "../schema/migration-files.ts";
import { migrateCommand } from "./migrate.ts";

/** The folder that `project init` is about, given these arguments. */
export function initFolder(given: string[], cwd: string): string {
  return new GelArguments(given, cwd).value("--project-dir") ?? cwd;
}

/** `project init`, and then `migrate`. `reload` reads the manifest that `gel` may have written. Returns the exit status. */
export async function projectInit(context: Context, given: string[], reload: () => Promise<Project>): Promise<number> {
  const gel = new Gel(context);
  await checkVersion(gel, context.project);
  // `gel` does not read the manifest of a project that is not initialised, so it cannot be asked what it refuses.
  if (context.project.refusedByGel.length > 0) throw new UserError(context.project.refusedByGel);

  const before = await runSequence(context, "project.init", "before");
  if (before || context.signal.aborted) return before?.status ?? 1;

  // Left to migrate by itself, it would run the after-hooks whatever it is told, and none of the before-hooks.
  const unmigrated = new GelArguments(given, context.cwd).has("--no-migrations");
  const args = ["project", "init", ...(unmigrated ? [] : ["--no-migrations"]), ...given];
  const { status, ranByGel } = await gel.act({ kind: "command", name: "project init", args });
  if (status !== 0) return status;

  const project = await reload();
  const initialised = { ...context, project, cwd: project.root };
  const after = await runSequence(initialised, "project.init", "after", ranByGel);
  const files = migrationNames(resolve(project.root, project.schemaDir));
  return after?.status ?? (unmigrated || files.length === 0 ? 0 : migrateCommand(initialised, ["migrate"], []));
}
