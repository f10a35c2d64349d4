/* The commands that replace or drop something, and so ask first, and `scratch`. Each returns the exit status. */
import type { Confirm, Context } from "@gel-watch/gel";
import { pruneBranches, rebaseMigrations, resetBranch, runOnScratch, undoDump } from "@gel-watch/gel";
import { UserError } from "@gel-watch/problems";
import { connectionArguments } from "../arguments/options.ts";
import { confirmation } from "../console/question.ts";
import type { Flags } from "../flags.ts";
import { visibleLines } from "../output/terminal.ts";
import { writer } from "../output/writer.ts";
import { withContext } from "./one-shot.ts";

export function undo(flags: Flags): Promise<number> {
  return asking("undo", flags, (context, confirm) => undoDump(context, connectionArguments(flags), confirm));
}

export function reset(flags: Flags): Promise<number> {
  return asking("reset", refuseConnectionFlags(flags), resetBranch);
}

export function prune(flags: Flags): Promise<number> {
  return asking("branch prune", refuseConnectionFlags(flags), async (context, confirm) => {
    const dropped = await pruneBranches(context, confirm);
    if (dropped === 0) say("Nothing to prune: each branch that follow-git made still has its git branch.");
    return dropped === undefined ? 1 : 0;
  });
}

export function rebase(flags: Flags): Promise<number> {
  return asking("migration rebase", refuseConnectionFlags(flags), async (context, confirm) => {
    const result = await rebaseMigrations(context, confirm);
    if (result === "one-line") say("Nothing to rebase: the migration files are in one line.");
    if (result === "rebased")
      say("Done. Commit the files. A watcher, or `gel-watch migrate --dev-mode`, then applies them.");
    return result === "refused" ? 1 : 0;
  });
}

export function scratch(flags: Flags, command: string[]): Promise<number> {
  return withContext(refuseConnectionFlags(flags), (context) => runOnScratch(context, command));
}

/** They can stand before any command's name. Passing over `-b other` in silence would reset the wrong branch. */
export function refuseConnectionFlags(flags: Flags): Flags {
  const [given] = connectionArguments(flags);
  if (given === undefined) return flags;
  throw new UserError({
    message: `this command takes no ${given.split("=")[0]}, since the scripts that it runs would not see it`,
    remedy: "Set GEL_INSTANCE, GEL_DSN or GEL_BRANCH instead.",
  });
}

function asking(
  name: string,
  flags: Flags,
  work: (context: Context, confirm: Confirm) => Promise<number>,
): Promise<number> {
  return withContext(flags, (context) =>
    work(context, async (statement) => {
      say(statement);
      if (flags.nonInteractive) return true;
      const confirm = confirmation(context.signal);
      if (confirm) return confirm("Go on?");
      throw new UserError({
        message: `${name} asks first, and stdin is no terminal`,
        remedy: "Add --non-interactive.",
      });
    }),
  );
}

function say(text: string): void {
  writer.write(2, `${visibleLines(text, "")}\n`);
}
