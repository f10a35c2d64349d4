import { join } from "node:path";
import { unplaced } from "@gel-watch/engine";
import { failure } from "@gel-watch/problems";
import { removeUnreportedLosses, stateFolder } from "@gel-watch/state";
import { describeLosses } from "@gel-watch/text";
import { GelArguments } from "../cli/arguments.ts";
import { DatabaseError } from "../client/connection.ts";
import type { Address, BranchName } from "../client/target.ts";
import { nameOfBranch, needCredentials, Target } from "../client/target.ts";
import type { Context } from "../context.ts";
import type { Dump } from "../dumps/dumps.ts";
import { listDumps, makeDump, settleDumps } from "../dumps/dumps.ts";
import { Replacement, unfinishedReplacement } from "../dumps/replacement.ts";
import { runSequence } from "../hooks/run-hooks.ts";
import { markAfterHooksDue, runDueHooks } from "../migration/after-hooks.ts";
import { openBranch } from "../migration/branch.ts";
import { lock, lockDatabase } from "../migration/lock.ts";
import { MigrationRecord } from "../migration/record.ts";
import { Progress } from "../progress.ts";
import type { Confirm } from "./common.ts";
import { completeReset } from "./reset.ts";

/** Long enough for one of two that start at the same moment to win. */
const TIE_MS = 300;
const NO_DUMP_REMEDY =
  "gel-watch makes one before each reset, and each dev-mode migration that loses data. `gel instance list-backups` may have an older state.";

/** Puts a branch's newest dump back, and dumps what was there. `confirm` is told so first. Returns the exit status. */
export async function undoDump(given: Context, connection: string[], confirm: Confirm): Promise<number> {
  const args = new GelArguments(connection, given.cwd);
  const context = { ...given, skipHooks: given.skipHooks || args.namesTarget };
  const { root } = context.project;
  const target = new Target(args, { waits: true });
  const address = await target.resolve(context);
  const credentials = needCredentials(address);
  // A second undo takes the first one back, which nobody wants who has started both at once.
  using _onlyUndo = await lock(context, join(stateFolder(root), "undoing"), TIE_MS).catch(() => {
    throw failure(
      "another undo is under way in this project",
      "Let it end. A second undo would take the first one back.",
    );
  });
  using _lock = await lockDatabase(context);
  await completeReset(context, address);

  const unfinished = unfinishedReplacement(root, credentials);
  const name = unfinished?.branch ?? (await nameOfCurrentBranch(context, target, address));
  const branch = nameOfBranch(address, name);
  const record = MigrationRecord.of(context, branch);
  const restore = new Replacement(context, credentials, name);
  const dump = listDumps(root, branch).find(
    ({ file, losses }) => !unfinished || file === unfinished.dump || losses.length > 0,
  );
  let work: (progress: Progress) => Promise<void>;

  const hasLeftover = await restore.hasBegunSwap();
  // Where work has gone on since an undo was cut short, and has lost data again, it is that which the user wants back.
  if (hasLeftover && unfinished && unfinished.dump === (dump?.file ?? unfinished.dump)) {
    work = (progress) => replace(context, restore, branch, unfinished.dump, progress);
  } else {
    if (!dump) throw failure(`there is no dump of ${branch.label} to go back to`, NO_DUMP_REMEDY);
    if (!(await confirm(announcement(dump)))) return 1;
    const stop = await runSequence(context, "schema.update", "before");
    if (stop) return stop.status;
    work = async (progress) => {
      if (hasLeftover) {
        const aside = nameOfBranch(address, `${name}, as an undo found it`);
        const { file } = await progress.step("dumping", makeDump(context, restore.replaced, aside, { losses: [] }));
        progress.say(`An earlier undo was cut short. What it replaced is in ${file}`);
      }
      const undoneTo = await progress.step("restoring", restore.load(dump));
      if (context.signal.aborted) throw new DatabaseError("stopped", { kind: "other" });
      record.update({
        undone: [...new Set([...record.read().undone, ...dump.losses.map(({ subject }) => subject)])],
        undoneTo,
      });
      markAfterHooksDue(context, record, "schema.update");
      await replace(context, restore, branch, dump.file, progress);
    };
  }

  const { runs, cause, signal } = context;
  const command = `restore ${dump?.file ?? unfinished?.dump}`;
  const { status } = await runs.run({ kind: "command", name: "undo", command, cause, signal }, async (run) => {
    const progress = new Progress(run);
    try {
      await work(progress);
      return { exitCode: 0, signal: null };
    } catch (error) {
      if (!(error instanceof DatabaseError)) throw error;
      progress.say(`${await whatIsLeft(restore)}${dump ? ` The dump to put back is ${dump.file}.` : ""}`);
      return { exitCode: 1, signal: null, diagnostic: signal.aborted ? undefined : unplaced(error.message) };
    }
  });
  return status === "ok" ? ((await runDueHooks(context, record))?.status ?? 0) : 1;
}

/** All that follows the restore. After an interruption, calling it again does the steps that are left. */
async function replace(
  context: Context,
  restore: Replacement,
  branch: BranchName,
  file: string,
  progress: Progress,
): Promise<void> {
  const { root } = context.project;
  await progress.step("replacing the branch", restore.swap(file));
  for (const dump of listDumps(root, branch)) if (dump.file === file) removeUnreportedLosses(root, dump.number);
  const present = await progress.step(
    "dumping what was there",
    makeDump(context, restore.replaced, branch, { losses: [] }),
  );
  await restore.cleanUp();
  settleDumps(root, branch);
  progress.say(`The branch has been put back. What was there is in ${present.file}`);
}

/** For an undo that has failed or was stopped. */
async function whatIsLeft(restore: Replacement): Promise<string> {
  const complete = "Run `gel-watch undo` again to complete it.";
  try {
    if (await restore.hasSwapped())
      return `The branch has been put back, and what was there is kept in a branch beside it. ${complete}`;
    if (await restore.hasBegunSwap()) return `The branch is half replaced, and nothing is lost. ${complete}`;
    await restore.cleanUp();
    return "The branch is as it was.";
  } catch (error) {
    if (!(error instanceof DatabaseError)) throw error;
    return `The server does not say how far it got. Nothing is lost. ${complete}`;
  }
}

/** Opening the branch also discards the dump of a migration that a kill has prevented. */
async function nameOfCurrentBranch(context: Context, target: Target, address: Address): Promise<string> {
  using branch = await openBranch(context, target, address);
  return branch.history.branch;
}

function announcement({ branch, time, losses, uncounted, before }: Dump): string {
  const occasion =
    losses.length > 0
      ? `a migration dropped ${describeLosses(losses)}`
      : uncounted
        ? "a migration that was not counted"
        : `the last ${before ?? "undo"}`;
  // Swedish gives 2026-01-02 09:05:00. The zone is named, since in a container it may not be the user's own.
  const when = new Date(time).toLocaleString("sv", { dateStyle: "short", timeStyle: "long" });
  return [
    `This puts ${branch} back as it was on ${when}, before ${occasion}.`,
    "All that has been written or configured since then leaves the branch. It is dumped, so another undo brings it back.",
  ].join("\n");
}
