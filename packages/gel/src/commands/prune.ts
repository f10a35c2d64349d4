import { checkoutsOf, localBranches } from "@gel-watch/git";
import { UserError } from "@gel-watch/problems";
import { FollowRecord, WORK_TREE } from "../branches/follow-record.ts";
import { Branches } from "../client/branches.ts";
import { DatabaseError, isErrorOf } from "../client/connection.ts";
import { cliTarget } from "../client/credentials.ts";
import type { Address } from "../client/target.ts";
import { nameOfBranch, needCredentials } from "../client/target.ts";
import type { Context } from "../context.ts";
import { makeDump, settleDumps } from "../dumps/dumps.ts";
import { operation } from "../operation.ts";
import type { Confirm } from "./common.ts";
import { findServer, projectTarget } from "./common.ts";

/** Dumps and drops the branches that following git made, and whose git branch is gone. Returns how many, or `undefined` after a no. */
export async function pruneBranches(context: Context, confirm: Confirm): Promise<number | undefined> {
  const address = await findServer(context);
  const credentials = needCredentials(address);
  const branches = new Branches(context, credentials);
  const names = await branches.names();
  const listed = (await findOrphans(context, address)).filter((name) => names.includes(name));
  if (listed.length === 0) return 0;
  const lead = "These database branches were made for git branches that are gone. Each is dumped, and then dropped:";
  if (!(await confirm([lead, ...listed.map((name) => `  ${name}`)].join("\n")))) return undefined;

  // One of the git branches may have come back while the question stood.
  const orphans = (await findOrphans(context, address)).filter((name) => listed.includes(name));
  for (const name of orphans) {
    await operation(context, "prune", `drop ${name}`, async (progress) => {
      const branch = nameOfBranch(address, name);
      const dumping = makeDump(context, cliTarget({ ...credentials, branch: name }), branch, {
        losses: [],
        before: "prune",
      });
      const { file } = await progress.step("dumping it", dumping);
      // Whoever is still connected may have written since the dump, so they are not cut off.
      await branches.drop(name, { force: false }).catch((error) => {
        if (!isErrorOf(error, "other")) throw error;
        const hint = "Stop whatever is connected to it, and prune again.";
        throw new DatabaseError(`${name} was not dropped: ${error.message}`, { kind: "other", hint });
      });
      settleDumps(context.project.root, branch);
      progress.say(`What was there is in ${file}`);
    });
    using record = await FollowRecord.open(context, address);
    record.pairs = record.pairs.filter(({ database }) => database !== name);
    record.save();
  }
  return orphans.length;
}

/** A branch that some checkout is still linked to is not among them. */
async function findOrphans(context: Context, address: Address): Promise<string[]> {
  const { root } = context.project;
  const [local, checkouts] = [localBranches(root), checkoutsOf(root)];
  if (!local) {
    throw new UserError({
      message: "git does not list this project's branches",
      remedy: "`git branch` has to work here first.",
    });
  }
  const alive = [...local, ...checkouts.flatMap(({ root, branch }) => [branch, WORK_TREE + root])];
  const linked = await Promise.all(
    checkouts.map(({ root: cwd }) =>
      projectTarget(context)
        .resolve({ ...context, cwd })
        .catch(() => undefined),
    ),
  );
  using record = await FollowRecord.open(context, address);
  return record.pairs
    .filter(
      ({ git, database, made }) => made && !alive.includes(git) && !linked.some((each) => each?.branch === database),
    )
    .map(({ database }) => database);
}
