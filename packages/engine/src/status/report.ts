import type { EventOf, RuleState, StatusEntry, Verdict } from "@gel-watch/events";

/** Where one rule, hook, the migration, the sync or the manifest stands. */
export interface Entry extends StatusEntry {
  /** The task that runs it. */
  taskId: string;
  /** The run under way. */
  running: EventOf<"run.started"> | null;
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

export function verdictOf({ ok, entries }: Report): Verdict {
  return { ok, rules: entries.map(({ name, state, diagnostics }) => ({ name, state, diagnostics })) };
}
