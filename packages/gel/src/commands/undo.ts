import { UserError } from "@gel-watch/config";
import { removeUnreportedLosses, unplaced } from "@gel-watch/engine";
import { describeLosses } from "@gel-watch/text";
import { GelArguments } from "../cli/arguments.ts";
import { type Credentials, gelConnection } from "../client/credentials.ts";
import { SessionError } from "../client/session.ts";
import { type Address, branchLabel, Target } from "../client/target.ts";
import type { Context } from "../context.ts";
import { type Dump, listDumps, makeDump, pruneDumps } from "../dumps/dumps.ts";
import { BranchRestore, unfinishedUndo } from "../dumps/restore.ts";
import { hooksFor, runHooks } from "../hooks/run-hooks.ts";
import { sequence } from "../hooks/sequences.ts";
import { markAfterHooksDue, runDueHooks } from "../migration/after-hooks.ts";
import { lockDatabase } from "../migration/lock.ts";
import { MigrationRecord } from "../migration/record.ts";
import { Progress } from "../progress.ts";
import { asUserError, type Confirm } from "./dev-mode.ts";

/** Puts a branch's newest dump back, after dumping what is there now. `confirm` is told so first. Returns the exit status. */
export async function undo(given: Context, connection: string[], confirm: Confirm): Promise<number> {
  const args = new GelArguments(connection, given.cwd);
  const context = { ...given, skipHooks: given.skipHooks || args.namesTarget };
  const { root } = context.project;
  const target = new Target(args, { waits: true });
  const address = await target.resolve(context);
  const { credentials } = address;
  if (!credentials) throw noDump("this target");
  const unfinished = unfinishedUndo(root, credentials);
  const name = unfinished?.branch ?? (await branchName(context, target, address).catch(asUserError));
  const branch = branchLabel(address, name);
  const record = MigrationRecord.of(context, branch);
  const restore = new BranchRestore(context, credentials, name);
  const dumps = listDumps(root).filter((each) => each.branch === branch);
  // An undo that was cut short has left a dump of its own on top of the one that is wanted.
  const dump = dumps.find(({ file, losses }) => !unfinished || file === unfinished.dump || losses.length > 0);
  const finish = async (): Promise<number> => (await runDueHooks(context, record))?.status ?? 0;

  if (unfinished && (await restore.hasBegunSwap().catch(asUserError))) {
    using _lock = await lockDatabase(context, Number.POSITIVE_INFINITY).catch(asUserError);
    const work = (progress: Progress): Promise<void> =>
      progress.step("replacing the branch", restore.swap(unfinished.dump));
    const done = await asRun(context, credentials, `complete the undo of ${branch}`, work, () =>
      whereDumpsAre(dump, dumps[0]),
    );
    return done ? await finish() : 1;
  }

  if (!dump) throw noDump(branch);
  if (!(await confirm(announcement(dump)))) return 1;
  using _lock = await lockDatabase(context, Number.POSITIVE_INFINITY).catch(asUserError);
  const before = await runHooks(context, hooksFor(context, sequence("schema.update", "before")));
  if (before) return before.status;

  let present: Dump | undefined;
  const work = async (progress: Progress): Promise<void> => {
    // The restore comes first, so that the dump has all that was written meanwhile, and a failed restore adds no dump.
    const undoneTo = await progress.step("restoring", restore.load(dump.file));
    present = await progress.step(
      "dumping the branch",
      makeDump(context, gelConnection(credentials), { branch, losses: [] }),
    );
    progress.say(`what was there is in ${present.file}`);
    record.update({
      undone: [...new Set([...record.read().undone, ...dump.losses.map(({ subject }) => subject)])],
      undoneTo,
    });
    markAfterHooksDue(context, record, "schema.update");
    await progress.step("replacing the branch", restore.swap(dump.file));
    removeUnreportedLosses(root, dump.number);
    pruneDumps(root);
  };
  const done = await asRun(context, credentials, `restore ${dump.file}`, work, () => whereDumpsAre(dump, present));
  if (!present) await restore.dropLeftovers().catch(() => {});
  return done ? await finish() : 1;
}

async function branchName(context: Context, target: Target, address: Address): Promise<string> {
  const { session, history } = await target.open(context, address);
  session.close();
  return history.branch;
}

/** Returns whether the work succeeded. */
async function asRun(
  { runs, cause, signal, project }: Context,
  credentials: Credentials,
  command: string,
  work: (progress: Progress) => Promise<void>,
  dumps: () => string,
): Promise<boolean> {
  const finished = await runs.run({ kind: "command", name: "undo", command, cause, signal }, async (run) => {
    const progress = new Progress(run);
    try {
      await work(progress);
      return { exitCode: 0, signal: null };
    } catch (error) {
      if (!(error instanceof SessionError)) throw error;
      const state = unfinishedUndo(project.root, credentials)
        ? "Run `gel-watch undo` again to complete it."
        : "The branch is as it was.";
      progress.say(`${state} ${dumps()}`);
      return { exitCode: 1, signal: null, diagnostic: signal.aborted ? undefined : unplaced(error.message) };
    }
  });
  return finished.status === "ok";
}

function announcement({ branch, time, losses }: Dump): string {
  const occasion = losses.length > 0 ? `a migration dropped ${describeLosses(losses)}` : "the last undo";
  // Swedish gives 2026-01-02 09:05:00. The zone is named, since in a container it may not be the user's own.
  const when = new Date(time).toLocaleString("sv", { dateStyle: "short", timeStyle: "long" });
  return [
    `This puts ${branch} back as it was on ${when}, before ${occasion}.`,
    "All that has been written since then leaves the branch. It is dumped first, so another undo brings it back.",
  ].join("\n");
}

function whereDumpsAre(wanted: Dump | undefined, present: Dump | undefined): string {
  const sentences = [
    wanted && `The dump to put back is ${wanted.file}.`,
    present && `What was there is in ${present.file}.`,
  ];
  return sentences.filter(Boolean).join(" ");
}

function noDump(branch: string): UserError {
  const remedy =
    "gel-watch makes one before each dev-mode migration that loses data. `gel instance list-backups` may have an older state.";
  return new UserError({ message: `there is no dump of ${branch} to go back to`, remedy }, { status: 1 });
}
