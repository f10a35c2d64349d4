import { parse, resolve } from "node:path";
import { UserError } from "@gel-watch/config";
import { GelArguments, gelVariable } from "../cli/arguments.ts";
import { Gel } from "../cli/gel.ts";
import { checkVersion, type Link, linkFlags, readLink, setupError } from "../cli/project-info.ts";
import type { Context } from "../context.ts";
import { around } from "../hooks/run-hooks.ts";
import { sequence } from "../hooks/sequences.ts";
import { isPending, leakWasLast, migrationNames } from "../migration-files.ts";

/** `migrate` or `migration apply`, with hooks if there is anything to apply. Returns the exit status. */
export async function migrate(context: Context, words: string[], given: string[]): Promise<number> {
  const { project, cwd } = context;
  const gel = new Gel(context);
  const args = new GelArguments(given, cwd);
  // Another instance is migrated from outside the project, so its manifest and its link do not matter.
  if (args.names("instance")) await checkVersion(gel, project);
  const link = args.names("instance") ? {} : await readLink(gel, project);
  const schemaDir = args.value("--schema-dir") ?? resolve(project.root, project.schemaDir);
  const action = { kind: "migrate" as const, name: "migrate", args: [...words, ...given] };

  if (context.skipHooks || args.namesTarget) {
    const wouldLeak = sequence("migration.apply", "after").some((name) => project.hooks[name] !== undefined);
    const outside = (wouldLeak || args.names("instance")) && fromOutside(args, link, schemaDir, cwd);
    return (await gel.act(outside ? { ...action, ...outside, args: [...words, ...outside.args] } : action)).status;
  }

  const before = await headOrThrow(gel, args, context);
  const names = migrationNames(schemaDir);
  const devMode = args.has("--dev-mode");
  if (!devMode && !isPending(names, before, args.value("--to-revision"))) return (await gel.act(action)).status;
  return around(context, "migration.apply", async () => {
    const { status, ranByGel } = await gel.act(action);
    if (status !== 0) return { status };
    const { head } = await gel.head(args.connection);
    return { status, changed: head !== before, ranByGel: leakWasLast(names, head, devMode) ? ranByGel : [] };
  });
}

/** The head migration before a command acts. A server that is down fails here, before any hook. */
export async function headOrThrow(gel: Gel, args: GelArguments, { project }: Context): Promise<string> {
  if (args.has("--password-from-stdin")) {
    const message = "--password-from-stdin can serve one gel command, and hooks need several";
    throw new UserError([{ message, remedy: "Set GEL_PASSWORD instead, or add --skip-hooks." }]);
  }
  const answer = await gel.head(args.connection);
  if (answer.head === undefined) throw setupError(answer, project);
  return answer.head;
}

/**
 * `gel` runs the after-hooks of the nearest manifest whatever it is told, and whatever it migrates. From the top of
 * the file system it finds none, but all that the project gave it has to be spelled out.
 */
function fromOutside(
  args: GelArguments,
  link: Link,
  schemaDir: string,
  cwd: string,
): { args: string[]; cwd: string; env: Record<string, string> } {
  const files = ["CREDENTIALS_FILE", "TLS_CA_FILE"].flatMap((name) => {
    const path = gelVariable(name);
    return path === undefined ? [] : [[`GEL_${name}`, resolve(cwd, path)]];
  });
  return {
    args: [
      ...linkFlags(link, !args.names("branch")),
      ...(args.has("--schema-dir") ? [] : ["--schema-dir", schemaDir]),
      ...args.portable,
    ],
    cwd: parse(cwd).root,
    env: Object.fromEntries(files),
  };
}
