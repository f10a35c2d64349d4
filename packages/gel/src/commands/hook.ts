import type { HookEvent, HookName } from "@gel-watch/config";
import { exitStatus } from "@gel-watch/engine";
import { shownCommand } from "../cli/shown-command.ts";
import type { Context } from "../context.ts";
import { around, hooksFor, runHooks } from "../hooks/run-hooks.ts";

/** Runs one hook. Returns the exit status, or `undefined` if there was nothing to run. */
export async function runHook(context: Context, name: HookName): Promise<number | undefined> {
  const hooks = hooksFor(context, [name]);
  return hooks.length === 0 ? undefined : ((await runHooks(context, hooks))?.status ?? 0);
}

/** Puts an event's sequence around any command, which is run as it is, with no shell. Returns the exit status. */
export function wrapCommand(context: Context, event: HookEvent, command: string[]): Promise<number> {
  const { runs, cwd, cause, signal } = context;
  return around(context, event, async () => {
    const spec = { name: event, command: shownCommand(command), cause, signal };
    const finished = await runs.run({ kind: "command", ...spec }, async (run) =>
      run.execute({ command, cwd, ...(await context.place("command", event)) }),
    );
    return { status: exitStatus(finished) };
  });
}
