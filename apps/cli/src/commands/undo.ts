import { undoDump } from "@gel-watch/gel";
import { UserError } from "@gel-watch/problems";
import { connectionArguments } from "../arguments/options.ts";
import { confirmation } from "../console/question.ts";
import type { Flags } from "../flags.ts";
import { projectOf } from "../flags.ts";
import { visibleLines } from "../output/terminal.ts";
import { writer } from "../output/writer.ts";
import { withContext } from "./one-shot.ts";

/** Puts the newest dump back. Returns the exit status. */
export async function undo(flags: Flags): Promise<number> {
  const project = await projectOf(flags);
  return withContext(flags, project, (context) =>
    undoDump(context, connectionArguments(flags), (statement) => mayGoOn(statement, flags, context.signal)),
  );
}

async function mayGoOn(statement: string, flags: Flags, signal: AbortSignal): Promise<boolean> {
  writer.write(2, `${visibleLines(statement, "")}\n`);
  if (flags.nonInteractive) return true;
  const confirm = confirmation(signal);
  if (confirm) return confirm("Go on?");
  throw new UserError({ message: "undo asks first, and stdin is no terminal", remedy: "Add --non-interactive." });
}
