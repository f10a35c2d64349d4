import type { EventOf, RuleState, RuleVerdict, RunKind } from "@gel-watch/events";

/** Where one rule, hook, the migration, the sync or the manifest stands. */
export interface Entry extends RuleVerdict {
  kind: RunKind | "manifest";
  /** The task that runs it. */
  taskId: string;
  /** Why it is due, blocked or held, in a few words. */
  reason: string | null;
  /** The run under way, and the last that has finished. */
  running: EventOf<"run.started"> | null;
  last: EventOf<"run.finished"> | null;
}

/** A watcher's state at one moment. `status`, `wait`, the API, the status line and the dashboard all show this. */
export interface Report {
  ok: boolean;
  entries: Entry[];
}

function isOk(state: RuleState): boolean {
  return state === "idle" || state === "ok" || state === "ready";
}

export function reportOf(entries: Entry[]): Report {
  return { ok: entries.every(({ state }) => isOk(state)), entries };
}
