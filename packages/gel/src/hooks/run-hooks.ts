import type { HookEvent, HookName } from "@gel-watch/config";
import type { Outcome } from "@gel-watch/engine";
import { exitStatus } from "@gel-watch/engine";
import type { RunFinished } from "@gel-watch/events";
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

export interface HookFailure {
  kind: "hook-failed";
  hook: HookName;
  status: number;
  /** Missing if it was stopped before it began. */
  run?: RunFinished;
}

/** What a watcher's task returns for it. */
export function hookOutcome({ hook }: HookFailure): Outcome {
  return { kind: "hook-failed", hook, side: hook.endsWith(".after") ? "after" : "before" };
}

/** Runs hooks until one fails, and returns that failure. */
export async function runHooks(context: Context, hooks: Hook[]): Promise<HookFailure | undefined> {
  const { project, runs, task, cause, signal } = context;
  for (const { name, script } of hooks) {
    if (signal.aborted) return { kind: "hook-failed", hook: name, status: 1 };
    const command = shellCommand(script, [], { shell: project.settings.shell, root: project.root });
    const spec = { task, name, command: script, cause, signal, errorPattern: project.settings.errorPattern };
    const finished = await runs.run({ kind: "hook", ...spec }, async (run) =>
      run.execute({ command, cwd: project.root, ...(await context.place("hook", name)) }),
    );
    if (finished.status !== "ok")
      return { kind: "hook-failed", hook: name, status: exitStatus(finished), run: finished };
  }
  return undefined;
}

/** The hooks of one side of an event. */
export function runSequence(
  context: Context,
  event: HookEvent,
  side: "before" | "after",
  ranByGel?: HookName[],
): Promise<HookFailure | undefined> {
  return runHooks(context, hooksFor(context, sequence(event, side), ranByGel));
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
  const failure = await runSequence(context, event, "before");
  if (failure || context.signal.aborted) return failure?.status ?? 1;
  const { status, changed = true, ranByGel } = await action();
  if (status !== 0 || !changed) return status;
  return (await runSequence(context, event, "after", ranByGel))?.status ?? 0;
}
