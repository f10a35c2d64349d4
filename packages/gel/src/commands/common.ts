/* What the commands that change the database have in common. */

import { exitStatus } from "@gel-watch/engine";
import { failure } from "@gel-watch/problems";
import type { Request } from "@gel-watch/runner";
import { describeDiagnostic } from "@gel-watch/text";
import { followGit, linkToBorrow } from "../branches/follow.ts";
import { GelArguments } from "../cli/arguments.ts";
import { shownCommand } from "../cli/shown-command.ts";
import { DatabaseError } from "../client/connection.ts";
import type { Address } from "../client/target.ts";
import { Target } from "../client/target.ts";
import type { Context } from "../context.ts";
import { lockDatabase } from "../migration/lock.ts";
import { SchemaProblem } from "../schema/script.ts";

/** Asks the user a question that is answered with yes or no. There is none where nobody can answer. */
export type Confirm = (question: string) => Promise<boolean>;

/** For a command that takes no connection flags, since the scripts that it runs would not see them. */
export function projectTarget({ cwd }: Context): Target {
  return new Target(new GelArguments([], cwd), { waits: true });
}

/** Where the project's server is. With `follow-git`, a new work tree gets its link first. */
export async function findServer(context: Context): Promise<Address> {
  const target = projectTarget(context);
  if (await linkToBorrow(context, target)) {
    using _lock = await lockDatabase(context);
    await followGit(context, target);
  }
  return target.resolve(context);
}

/** Runs a command of the user's as it is, with no shell. Returns the exit status. */
export async function runCommand(
  context: Context,
  name: string,
  command: string[],
  env?: Request["env"],
): Promise<number> {
  const { runs, cwd, cause, signal } = context;
  const finished = await runs.run(
    { kind: "command", name, command: shownCommand(command), cause, signal },
    async (run) => run.execute({ command, cwd, env, ...(await context.place("command", name)) }),
  );
  return exitStatus(finished);
}

/** For a command that has failed on the database, or on the schema's files. */
export function asUserError(error: unknown): never {
  if (error instanceof SchemaProblem) {
    const { hint = "", ...diagnostic } = error.diagnostic;
    throw failure(describeDiagnostic(diagnostic), hint);
  }
  if (!(error instanceof DatabaseError)) throw error;
  const { kind, hint = "`gel query 'select 1'` has to work in this folder first." } = error.facts;
  const start = "Start it, with `gel instance start` if it is a local instance, or check its address.";
  if (kind === "unreachable") throw failure(`the database cannot be reached: ${error.message}`, start);
  throw failure(error.facts.hint ? error.message : `the database does not answer: ${error.message}`, hint);
}
