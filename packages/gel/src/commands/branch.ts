import { GelArguments } from "../cli/arguments.ts";
import type { GelAction } from "../cli/gel.ts";
import { Gel } from "../cli/gel.ts";
import { readLink } from "../cli/project-info.ts";
import { cliConnection } from "../client/cli-connection.ts";
import { readHistory } from "../client/connection.ts";
import type { Context } from "../context.ts";
import type { History } from "../edgeql/statements.ts";
import { around } from "../hooks/run-hooks.ts";
import { hasMoved, historyOrThrow } from "./migrate.ts";

export type BranchVerb = "switch" | "wipe" | "merge" | "rebase";

/** A `branch` command with its hooks. Returns the exit status. */
export async function branch(context: Context, verb: BranchVerb, given: string[]): Promise<number> {
  const gel = new Gel(context);
  const args = new GelArguments(given, context.cwd);
  await readLink(gel, context.project, async () => args.names("instance"));
  const migrates = verb === "merge" || verb === "rebase";
  const action: GelAction = {
    kind: migrates ? "migrate" : "command",
    name: `branch ${verb}`,
    args: ["branch", verb, ...given],
  };

  // With no branch named, `gel` only says how it is used, which is worth no hook.
  if (context.skipHooks || args.namesTarget || args.has("--no-apply") || args.operands.length === 0) {
    const { status, ranByGel } = await gel.act(action);
    if (ranByGel.length > 0) {
      const message = `gel ran ${ranByGel.join(" and ")} although it was told to skip hooks. It always does in a ${verb}.`;
      context.runs.events.notice("warning", "hook-leaked", message);
    }
    return status;
  }
  if (!migrates) return around(context, `branch.${verb}`, () => gel.act(action));

  const before = await historyOrThrow(gel, args);
  if (await sameHistory(gel, args, before)) return (await gel.act(action)).status;
  return around(context, "migration.apply", async () => {
    const { status, ranByGel } = await gel.act(action);
    const moved = status === 0 && (await hasMoved(gel, args, before));
    // In a rebase, `gel` runs the after-hooks before the rebased branch has taken the old one's place, so they saw the old schema.
    return verb === "rebase" ? { status, changed: moved || ranByGel.length > 0 } : { status, changed: moved, ranByGel };
  });
}

/** Whether the other branch is known to have no migration that this one lacks. In doubt, it is taken to have one. */
async function sameHistory(gel: Gel, args: GelArguments, ours: History): Promise<boolean> {
  const [name] = args.operands;
  const theirs = await readHistory(cliConnection(gel, [...args.connectionFlags, `--branch=${name}`])).catch(
    () => undefined,
  );
  return theirs !== undefined && theirs.branch === name && new Set(theirs.names).isSubsetOf(new Set(ours.names));
}
