import type { HookEvent, HookName } from "@gel-watch/config";
import type { Context } from "../context.ts";
import { around, hooksFor, runHooks } from "../hooks/run-hooks.ts";
import { runCommand } from "./common.ts";

/** Runs one hook. Returns the exit status, or `undefined` if there was nothing to run. */
export async function runHook(context: Context, name: HookName): Promise<number | undefined> {
  const hooks = hooksFor(context, [name]);
  return hooks.length === 0 ? undefined : ((await runHooks(context, hooks))?.status ?? 0);
}

/** Puts an event's sequence around any command. Returns the exit status. */
export function wrapCommand(context: Context, event: HookEvent, command: string[]): Promise<number> {
  return around(context, event, async () => ({ status: await runCommand(context, event, command) }));
}
