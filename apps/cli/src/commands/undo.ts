import { loadProject, UserError } from "@gel-watch/config";
import * as gel from "@gel-watch/gel";
import { ask, findWatchers } from "@gel-watch/server/ask";
import { connectionArguments } from "../arguments/options.ts";
import { confirmation } from "../console/question.ts";
import { type Flags, overridesOf, startFolder } from "../flags.ts";
import { visibleLines } from "../output/terminal.ts";
import { writer } from "../output/writer.ts";
import { withContext } from "./one-shot.ts";

/** Puts the newest dump back. Returns the exit status. */
export async function undo(flags: Flags): Promise<number> {
  const project = await loadProject(startFolder(flags), overridesOf(flags));
  return withContext(flags, project, (context) =>
    gel.undo(context, connectionArguments(flags), {
      confirm: (statement) => mayGoOn(statement, flags, context.signal),
      onReplaced: () => haveWatchersPlanAgain(project.root),
    }),
  );
}

async function mayGoOn(statement: string, flags: Flags, signal: AbortSignal): Promise<boolean> {
  writer.write(2, `${visibleLines(statement, "")}\n`);
  if (flags.nonInteractive) return true;
  const confirm = confirmation(signal);
  if (confirm) return confirm("Go on?");
  throw new UserError({ message: "undo asks first, and stdin is no terminal", remedy: "Add --non-interactive." });
}

/** Otherwise a watcher would go on saying that the branch is in step with the schema. One that is suspended is passed over. */
async function haveWatchersPlanAgain(root: string): Promise<void> {
  const watchers = await findWatchers(root).catch(() => []);
  await Promise.allSettled(watchers.map((watcher) => ask(watcher, { type: "migrate" })));
}
