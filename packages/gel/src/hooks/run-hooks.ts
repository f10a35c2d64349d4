import type { HookEvent, HookName } from "@gel-watch/config";
import { exitStatus } from "@gel-watch/engine";
import { shellCommand } from "@gel-watch/runner";
import type { Context } from "../context.ts";
import { sequence } from "./sequences.ts";

export interface Hook {
  name: HookName;
  script: string;
}

/**
 * The scripts for these names, in order. Extra hooks wrap the action more closely than the project's. `ranByGel`
 * are left out of the project's, which are the only ones that `gel` knows.
 */
export function hooksFor(context: Context, names: HookName[], ranByGel: HookName[] = []): Hook[] {
  if (context.skipHooks) return [];
  return names.flatMap((name) => {
    const sources = [ranByGel.includes(name) ? {} : context.project.hooks, ...context.extraHooks];
    const hooks = sources.flatMap(({ [name]: script }) => (script === undefined ? [] : [{ name, script }]));
    return name.endsWith(".after") ? hooks.reverse() : hooks;
  });
}

/** Runs hooks until one fails. Returns its exit status, or 0, and the hooks that have not succeeded. */
export async function runHooks(context: Context, hooks: Hook[]): Promise<{ status: number; left: Hook[] }> {
  const { project, runs, cause, signal } = context;
  for (const [index, { name, script }] of hooks.entries()) {
    if (signal.aborted) return { status: 1, left: hooks.slice(index) };
    const command = shellCommand(script, [], { shell: project.settings.shell, root: project.root });
    const spec = { name, command: script, cause, signal, errorPattern: project.settings.errorPattern };
    const finished = await runs.run({ kind: "hook", ...spec }, async (run) =>
      run.execute({ command, cwd: project.root, ...(await context.place("hook", name)) }),
    );
    if (finished.status !== "ok") return { status: exitStatus(finished), left: hooks.slice(index) };
  }
  return { status: 0, left: [] };
}

/** How an action went. */
export interface Acted {
  status: number;
  /** `false` when it succeeded without doing anything. */
  changed?: boolean;
  ranByGel?: HookName[];
}

/** An event's whole sequence around an action. Returns the first exit status that is not 0. */
export async function around(context: Context, event: HookEvent, action: () => Promise<Acted>): Promise<number> {
  const before = await runHooks(context, hooksFor(context, sequence(event, "before")));
  if (before.status !== 0 || context.signal.aborted) return before.status || 1;
  const { status, changed = true, ranByGel } = await action();
  if (status !== 0 || !changed) return status;
  return (await runHooks(context, hooksFor(context, sequence(event, "after"), ranByGel))).status;
}
