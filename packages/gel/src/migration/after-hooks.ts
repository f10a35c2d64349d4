import type { HookEvent, HookName } from "@gel-watch/config";
import type { Context } from "../context.ts";
import type { HookFailure } from "../hooks/run-hooks.ts";
import { hooksFor, runHooks } from "../hooks/run-hooks.ts";
import { sequence } from "../hooks/sequences.ts";
import type { MigrationRecord } from "./record.ts";

const IN_ORDER: HookName[] = ["branch.switch.after", ...sequence("migration.apply", "after")];

/** Call it before the schema changes. Otherwise a kill in between would leave the schema new and the generated code old. */
export function markAfterHooksDue(context: Context, record: MigrationRecord, event: HookEvent): void {
  if (context.skipHooks) return;
  const due = [...sequence(event, "after"), ...record.read().dueHooks];
  record.update({ dueHooks: IN_ORDER.filter((name) => due.includes(name)) });
}

/** Runs the after-hooks that are due, until one fails. */
export async function runDueHooks(context: Context, record: MigrationRecord): Promise<HookFailure | undefined> {
  const due = context.skipHooks ? [] : record.read().dueHooks;
  for (const [at, name] of due.entries()) {
    const failure = await runHooks(context, hooksFor(context, [name]));
    if (failure) return failure;
    record.update({ dueHooks: due.slice(at + 1) });
  }
  return undefined;
}
