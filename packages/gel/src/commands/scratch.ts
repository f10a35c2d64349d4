import { Scratch } from "../branches/scratch.ts";
import { needCredentials } from "../client/target.ts";
import type { Context } from "../context.ts";
import { operation } from "../operation.ts";
import { readSchemaFiles } from "../schema/files.ts";
import { findServer, runCommand } from "./common.ts";

/** Runs a command on a new branch with today's schema and the seed. Returns the exit status. */
export async function runOnScratch(context: Context, command: string[]): Promise<number> {
  await using scratch = new Scratch(context, needCredentials(await findServer(context)));
  await operation(context, "scratch", "make a branch with today's schema", (progress) =>
    scratch.create(readSchemaFiles(context.project), progress),
  );
  return (await scratch.seed()) || (await runCommand(context, "command", command, scratch.env));
}
