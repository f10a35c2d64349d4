import { resolve } from "node:path";
import { UserError } from "@gel-watch/problems";
import { GelArguments } from "../cli/arguments.ts";
import { Gel } from "../cli/gel.ts";
import { fromOutside, wouldLeak } from "../cli/outside.ts";
import { linkInForce } from "../cli/project-info.ts";
import { cliConnection } from "../client/cli-connection.ts";
import { readHistory } from "../client/connection.ts";
import type { Context } from "../context.ts";
import type { History } from "../edgeql/statements.ts";
import { around } from "../hooks/run-hooks.ts";
import { isPending, migrationNames } from "../schema/migration-files.ts";
import type { Confirm } from "./common.ts";
import { isDevMode, migrateInDevMode } from "./dev-mode.ts";

/** `migrate` or `migration apply`, with hooks if there is anything to apply. Returns the exit status. */
export async function migrateCommand(
  context: Context,
  words: string[],
  given: string[],
  confirm?: Confirm,
): Promise<number> {
  const { project, cwd } = context;
  const gel = new Gel(context);
  const args = new GelArguments(given, cwd);
  if (isDevMode(args)) return migrateInDevMode(context, args, confirm);
  const link = await linkInForce(gel, project, args);
  const action = { kind: "migrate" as const, name: "migrate", args: [...words, ...given] };

  if (context.skipHooks || args.namesTarget) {
    const outside = wouldLeak(project) || args.names("instance");
    return (await gel.act({ ...action, ...(outside && fromOutside(words, args, link, context)) })).status;
  }

  const before = await historyOrThrow(gel, args);
  const names = migrationNames(args.value("--schema-dir") ?? resolve(project.root, project.schemaDir));
  if (!isPending(names, before.head, args.value("--to-revision"))) return (await gel.act(action)).status;
  return around(context, "migration.apply", async () => {
    const { status, ranByGel } = await gel.act(action);
    if (status !== 0) return { status };
    return { status, changed: await hasMoved(gel, args, before), ranByGel };
  });
}

/** Where the branch stands before a command acts. A server that is down fails here, before any hook. */
export async function historyOrThrow(gel: Gel, args: GelArguments): Promise<History> {
  if (args.has("--password-from-stdin")) {
    const message = "--password-from-stdin can serve one gel command, and hooks need several";
    throw new UserError([{ message, remedy: "Set GEL_PASSWORD instead, or add --skip-hooks." }]);
  }
  return readHistory(cliConnection(gel, args.connectionFlags));
}

/** Nothing but a new head tells "applied" from "nothing to do". In doubt, it has one. */
export async function hasMoved(gel: Gel, args: GelArguments, before: History): Promise<boolean> {
  return (await historyOrThrow(gel, args).catch(() => undefined))?.head !== before.head;
}
