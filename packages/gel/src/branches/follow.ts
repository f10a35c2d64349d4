/* `follow-git`: each git branch has a database branch, and the project's link names the one that is checked out. */

import { basename } from "node:path";
import { checkoutsOf, namedGitBranch } from "@gel-watch/git";
import { environmentNamesInstance, gelVariable } from "../cli/arguments.ts";
import { Branches } from "../client/branches.ts";
import { DatabaseError, readHistory } from "../client/connection.ts";
import { findConfigFolder, isLinked, setLinkedBranch } from "../client/link.ts";
import type { Address, Target } from "../client/target.ts";
import { nameOfBranch, needCredentials } from "../client/target.ts";
import type { Context } from "../context.ts";
import type { HookFailure } from "../hooks/run-hooks.ts";
import { runSequence } from "../hooks/run-hooks.ts";
import { markAfterHooksDue } from "../migration/after-hooks.ts";
import { MigrationRecord } from "../migration/record.ts";
import { operation } from "../operation.ts";
import type { Progress } from "../progress.ts";
import { branchNameFor } from "./branch-name.ts";
import { FollowRecord, WORK_TREE } from "./follow-record.ts";
import { TemporaryBranch } from "./temporary.ts";

interface Followed {
  kind: "followed";
  address: Address;
  /** The after-hooks are then due. */
  hasSwitched: boolean;
  /** Whether the branch just left still has all the data of this one. */
  isNewCopy: boolean;
}

/** Whether the project's link is to follow git. It cannot where a flag or a variable overrides the link. */
export function followsGit({ project }: Context, { args }: Target): boolean {
  const isOverridden =
    args.namesTarget || environmentNamesInstance() || gelVariable("BRANCH") || gelVariable("DATABASE");
  return project.settings.followGit && !isOverridden;
}

/** For a new work tree, which has no link yet, the root of the checkout whose link it is going to get. */
export async function linkToBorrow(context: Context, target: Target): Promise<string | undefined> {
  if (!followsGit(context, target)) return undefined;
  const config = await findConfigFolder(context);
  if (isLinked(config, context.project.root)) return undefined;
  return checkoutsOf(context.project.root).find(({ root }) => isLinked(config, root))?.root;
}

/**
 * Switches the project to the database branch of its git branch, if git has moved since the last call of any process. Call it
 * under the database's lock. Throws a `DatabaseError` or a `UserError`, and the project is then on the branch that it was on.
 */
export async function followGit(
  context: Context,
  target: Target,
  mayBeUnlinked = false,
): Promise<Followed | HookFailure> {
  const { root } = context.project;
  const lender = await linkToBorrow(context, target);
  const git = namedGitBranch(root) ?? (lender && WORK_TREE + root);
  const follows = followsGit(context, target) && git !== undefined;
  const address = await target.resolve({ ...context, cwd: lender ?? context.cwd }, mayBeUnlinked && !follows);
  const stayed = { kind: "followed", address, hasSwitched: false, isNewCopy: false } as const;
  if (!follows) return stayed;
  using record = await FollowRecord.open(context, address);
  if (!lender && record.followed[root] === git) return stayed;

  const branches = new Branches(context, needCredentials(address));
  const current = address.branch ?? (await readHistory(branches.connection())).branch;
  const first = lender === undefined ? git : (namedGitBranch(lender) ?? WORK_TREE + lender);
  if (record.pairs.length === 0) record.pairs.push({ git: first, database: current, made: false });
  const taken = record.pairs.map(({ database }) => database);
  const pair = record.pairs.find((each) => each.git === git);
  const database = pair?.database ?? branchNameFor(git.startsWith(WORK_TREE) ? basename(root) : git, taken);
  const link = async (): Promise<void> => {
    setLinkedBranch(await findConfigFolder(context), root, database, lender);
    record.followed[root] = git;
    record.save();
  };
  if (database === current && !lender)
    return link().then(async () => ({ ...stayed, address: await target.resolve(context) }));

  // A new work tree has no branch yet that a hook could be leaving.
  const failure = lender ? undefined : await runSequence(context, "branch.switch", "before");
  if (failure) return failure;
  return operation(context, "follow-git", `switch to the database branch ${database}`, async (progress) => {
    const names = await branches.names();
    const isNewCopy = !names.includes(database);
    const paired = { git, database, made: isNewCopy || pair?.made === true };
    record.pairs = [...record.pairs.filter((each) => each !== pair), paired];
    record.save();
    if (isNewCopy) {
      await TemporaryBranch.dropLeftovers(context, branches, names);
      await copy({ context, branches, address, lender }, current, database, progress);
    }
    markAfterHooksDue(context, MigrationRecord.of(context, nameOfBranch(address, database)), "branch.switch");
    await link();
    return { kind: "followed", address: await target.resolve(context), hasSwitched: true, isNewCopy };
  });
}

interface Copying {
  context: Context;
  branches: Branches;
  address: Address;
  lender: string | undefined;
}

/** The copy gets its name once it is whole. What is known of the original's schema holds for it too, and spares it a plan. */
async function copy(copying: Copying, from: string, to: string, progress: Progress): Promise<void> {
  const { context, branches, address, lender = context.project.root } = copying;
  await using copied = new TemporaryBranch(context, branches);
  progress.say(`it begins as a copy of ${from}, with its data`);
  await progress.step(`copying ${from}`, branches.copy(from, copied.name, context.signal));
  if (context.signal.aborted) throw new DatabaseError("stopped", { kind: "other" });
  const original = { ...context, project: { ...context.project, root: lender } };
  const { inStep, errorForced } = MigrationRecord.of(original, nameOfBranch(address, from)).read();
  MigrationRecord.of(context, nameOfBranch(address, to)).update({ inStep, errorForced, undone: [], dueHooks: [] });
  await branches.rename(copied.name, to);
  copied.keep();
}
