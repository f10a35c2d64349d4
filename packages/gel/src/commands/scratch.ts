import { exitStatus } from "@gel-watch/engine";
import { Scratch } from "../branches/scratch.ts";
import { shownCommand } from "../cli/shown-command.ts";
import { needCredentials } from "../client/target.ts";
import type { Context } from "../context.ts";
import { operation } from "../operation.ts";
import { readSchemaFiles } from "../schema/files.ts";
import { asUserError, findServer } from "./common.ts";

/** Runs a command, as it is and with no shell, on a new branch with today's schema and the seed. Returns the exit status. */
export async function runOnScratch(context: Context, command: string[]): Promise<number> {
  const { runs, cwd, cause, signal, project } = context;
  await using scratch = new Scratch(context, needCredentials(await findServer(context).catch(asUserError)));
  await operation(context, "scratch", "make a branch with today's schema", (progress) =>
    scratch.create(readSchemaFiles(project), progress),
  ).catch(asUserError);
  const seeded = await scratch.seed();
  if (seeded !== 0) return seeded;

  const spec = { name: "command", command: shownCommand(command), cause, signal };
  const finished = await runs.run({ kind: "command", ...spec }, async (run) =>
    run.execute({ command, cwd, env: scratch.env, ...(await context.place("command", spec.name)) }),
  );
  return exitStatus(finished);
}
