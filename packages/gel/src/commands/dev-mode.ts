import { followGit, linkToBorrow } from "../branches/follow.ts";
import type { GelArguments } from "../cli/arguments.ts";
import { announceIfRemote, Target } from "../client/target.ts";
import type { Context } from "../context.ts";
import { openBranch } from "../migration/branch.ts";
import { holdNotice } from "../migration/decide.ts";
import { lockDatabase } from "../migration/lock.ts";
import { migrate } from "../migration/migrate.ts";
import type { Memory, MigrationResult } from "../migration/state.ts";
import { readSchemaFiles } from "../schema/files.ts";
import type { Confirm } from "./common.ts";

/** All that `gel migrate --dev-mode` takes. With any other flag, `gel` is left to say what is wrong. */
const DEV_MODE_FLAGS = ["--dev-mode", "--schema-dir", "--quiet", "--no-index-build", "--single-transaction"];

const MOST_ATTEMPTS = 6;
const LOCKED_PAUSE_MS = 2000;

export function isDevMode(args: GelArguments): boolean {
  return (
    args.has("--dev-mode") &&
    args.operands.length === 0 &&
    args.otherFlags.every((flag) => DEV_MODE_FLAGS.includes(flag))
  );
}

/** `migrate --dev-mode`: what a watcher does for a save, once. Returns the exit status. */
export async function migrateInDevMode(given: Context, args: GelArguments, confirm?: Confirm): Promise<number> {
  const project = { ...given.project, schemaDir: args.value("--schema-dir") ?? given.project.schemaDir };
  const context = { ...given, project, skipHooks: given.skipHooks || args.namesTarget };
  const target = new Target(args, { waits: true });
  const cwd = (await linkToBorrow(context, target)) ?? context.cwd;
  const address = await target.resolve({ ...context, cwd });
  announceIfRemote(address, context.runs.events);
  const memory: Memory = { beforeHooksRan: false };
  const howToAccept = confirm ? "The branch is dumped first if you go on." : "Add --data-loss allow to apply it.";

  async function attempt(): Promise<MigrationResult> {
    using _lock = await lockDatabase(context);
    // Without `follow-git`, the answer to the question is for the branch that it was about, wherever the link leads by then.
    const following = project.settings.followGit ? await followGit(context, target) : undefined;
    if (following?.kind === "hook-failed") return following;
    if (following?.hasSwitched) memory.isNewCopy = following.isNewCopy;
    using branch = await openBranch(context, target, following?.address ?? address);
    return await migrate({
      context,
      branch,
      files: readSchemaFiles(project),
      memory,
      plansFromEdits: false,
      mayCommit: async () => true,
      announceHold: (hold) => context.runs.events.emit({ type: "notice", ...holdNotice(hold, howToAccept) }),
    });
  }

  for (let attempts = 1; ; attempts++) {
    const result = await attempt();
    const mayTryAgain = attempts < MOST_ATTEMPTS && !context.signal.aborted;
    if (result.kind === "held" && memory.held && (await confirm?.("Apply it?"))) memory.held.accepted = true;
    else if (mayTryAgain && result.kind === "broken" && result.error.facts.kind === "locked") {
      context.runs.events.notice("warning", "database-locked", "The database is locked. Trying again in a moment.");
      await Bun.sleep(LOCKED_PAUSE_MS);
    } else if (!mayTryAgain || result.kind !== "overtaken") {
      // A plan is overtaken by a before-hook that formats the schema, say.
      return result.kind === "in-step" ? 0 : result.kind === "hook-failed" ? result.status : 1;
    }
  }
}
