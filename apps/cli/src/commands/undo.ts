import { loadProject, UserError } from "@gel-watch/config";
import * as gel from "@gel-watch/gel";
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
    gel.undo(context, connectionArguments(flags), (statement) => mayGoOn(statement, flags, context.signal)),
  );
}

async function mayGoOn(statement: string, flags: Flags, signal: AbortSignal): Promise<boolean> {
  writer.write(2, `${visibleLines(statement, "")}\n`);
  if (flags.nonInteractive) return true;
  const confirm = confirmation(signal);
  if (confirm) return confirm("Go on?");
  throw new UserError({ message: "undo asks first, and stdin is no terminal", remedy: "Add --non-interactive." });
}
