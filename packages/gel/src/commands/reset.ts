import { join } from "node:path";
import { contentOf } from "@gel-watch/files";
import { failure } from "@gel-watch/problems";
import { followGit } from "../branches/follow.ts";
import { Scratch } from "../branches/scratch.ts";
import { Gel } from "../cli/gel.ts";
import { DatabaseError } from "../client/connection.ts";
import type { Address, BranchName, Target } from "../client/target.ts";
import { announceIfRemote, nameOfBranch, needCredentials } from "../client/target.ts";
import type { Context } from "../context.ts";
import { makeDump, settleDumps } from "../dumps/dumps.ts";
import { NO_DUMP, Replacement, unfinishedReplacement } from "../dumps/replacement.ts";
import { runSequence } from "../hooks/run-hooks.ts";
import { markAfterHooksDue, runDueHooks } from "../migration/after-hooks.ts";
import { openBranch } from "../migration/branch.ts";
import { isReadOnly } from "../migration/decide.ts";
import { lockDatabase } from "../migration/lock.ts";
import { MigrationRecord, successOf } from "../migration/record.ts";
import { operation } from "../operation.ts";
import type { Progress } from "../progress.ts";
import { readSchemaFiles } from "../schema/files.ts";
import { LOCAL_CONFIG } from "../watch/syncer.ts";
import type { Confirm } from "./common.ts";
import { projectTarget } from "./common.ts";

/** Replaces the branch by one with today's schema and the seed's data. `confirm` is told so first. Returns the exit status. */
export async function resetBranch(context: Context, confirm: Confirm): Promise<number> {
  const { project, runs, signal } = context;
  const target = projectTarget(context);
  const found = await findBranch(context, target);
  if (typeof found === "number") return found;
  const { address, name } = found;
  const [credentials, branch] = [needCredentials(address), nameOfBranch(address, name)];
  announceIfRemote(address, runs.events);
  if (!(await confirm(announcement(context, branch)))) return 1;

  // All that can take long or fail comes first, beside the branch, which the application and a watcher go on using.
  const files = readSchemaFiles(project);
  await using scratch = new Scratch(context, { ...credentials, branch: name });
  await operation(context, "reset", "make a branch with today's schema", (progress) => scratch.create(files, progress));
  const seeded = await scratch.seed();
  if (seeded !== 0)
    throw failure("the seed has failed, so the branch is as it was", "Fix it, and reset again.", seeded);

  using _lock = await lockDatabase(context);
  const stop = await runSequence(context, "migration.apply", "before");
  if (stop || signal.aborted) return stop?.status ?? 1;
  const record = MigrationRecord.of(context, branch);
  markAfterHooksDue(context, record, "migration.apply");
  await operation(context, "reset", `replace ${branch.label}`, async (progress) => {
    const replacement = new Replacement(context, credentials, name);
    await replacement.adopt(scratch.name);
    scratch.keep();
    await replace(context, replacement, branch, progress);
  });
  // A watcher then neither plans again, nor takes this for someone else's change.
  record.update({ inStep: successOf(files, scratch.head), undone: [], undoneTo: scratch.head });
  return (await applyLocalSettings(context)) || ((await runDueHooks(context, record))?.status ?? 0);
}

/** Completes a reset that a kill has cut short, so that what it replaced is in a dump. Call it under the database's lock. */
export async function completeReset(context: Context, address: Address): Promise<void> {
  const credentials = needCredentials(address);
  const unfinished = unfinishedReplacement(context.project.root, credentials);
  if (unfinished?.dump !== NO_DUMP) return;
  const replacement = new Replacement(context, credentials, unfinished.branch);
  if (!(await replacement.hasBegunSwap())) return replacement.cleanUp();
  await operation(context, "reset", "complete the reset that was cut short", (progress) =>
    replace(context, replacement, nameOfBranch(address, unfinished.branch), progress),
  );
}

/** The branch to replace, or the exit status of a hook that has failed. */
async function findBranch(context: Context, target: Target): Promise<{ address: Address; name: string } | number> {
  using _lock = await lockDatabase(context);
  const following = await followGit(context, target);
  if (following.kind === "hook-failed") return following.status;
  const { address } = following;
  const credentials = needCredentials(address);
  await completeReset(context, address);
  const undo = unfinishedReplacement(context.project.root, credentials);
  if (undo && (await new Replacement(context, credentials, undo.branch).hasBegunSwap()))
    throw failure("an undo of this branch was cut short", "`gel-watch undo` completes it.");
  using branch = await openBranch(context, target, address);
  if (await isReadOnly(branch))
    throw failure(`${branch.name.label} is read-only, so it is not reset`, "Switch to a branch of your own.");
  return { address, name: branch.history.branch };
}

/** The old branch is dropped only once it is in a dump. If that fails or is stopped, it gets its name back. */
async function replace(
  context: Context,
  replacement: Replacement,
  branch: BranchName,
  progress: Progress,
): Promise<void> {
  try {
    await progress.step("replacing the branch", replacement.swap(NO_DUMP));
    const dumping = makeDump(context, replacement.replaced, branch, { losses: [], before: "reset" });
    const { file } = await progress.step("dumping what was there", dumping);
    progress.say(`What was there is in ${file}. \`gel-watch undo\` puts it back.`);
  } catch (error) {
    if (!(error instanceof DatabaseError)) throw error;
    const left = await replacement
      .swapBack()
      .then(() => replacement.cleanUp())
      .then(
        () => "The branch is as it was.",
        () => "The branch may be half replaced, and nothing is lost. `gel-watch undo` puts it back.",
      );
    if (context.signal.aborted) progress.say(left);
    throw new DatabaseError(error.message, { kind: "other", hint: left });
  }
  await replacement.cleanUp();
  settleDumps(context.project.root, branch);
}

/** The new branch has none of the old one's settings. Those in `gel.local.toml` are the project's, so they come back. */
async function applyLocalSettings(context: Context): Promise<number> {
  const text = contentOf(join(context.project.root, LOCAL_CONFIG)) ?? "";
  if (!/^\s*\[*\s*branch\b/m.test(text) || !/^\s*[^#\s].*=/m.test(text)) return 0;
  return (await new Gel(context).act({ kind: "sync", name: "sync", args: ["configure", "apply"] })).status;
}

function announcement({ project }: Context, { label }: BranchName): string {
  const data = project.settings.seed === undefined ? "no data" : "the seed's data";
  return [
    `This replaces ${label} by one with today's schema and ${data}.`,
    "All its data and settings leave it. They are dumped, so `gel-watch undo` brings them back.",
  ].join("\n");
}
