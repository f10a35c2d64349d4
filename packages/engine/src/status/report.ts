import type { EventOf, StatusEntry } from "@gel-watch/events";
import { isOk } from "@gel-watch/events";

/** Where one rule, hook, the migration, the sync or the manifest stands. */
export interface Entry extends Omit<StatusEntry, "run"> {
  /** The task that runs it. */
  taskId: string;
  /** The run under way. */
  running: EventOf<"run.started"> | null;
}

/** A watcher's state at one moment. `status`, `wait`, the API, the status line and the dashboard all show this. */
export interface Report {
  ok: boolean;
  /** Whether the schema's files, as they now are, were compared with the database. */
  schemaChecked: boolean;
  entries: Entry[];
}

export function reportOf(entries: Entry[], schemaChecked = false): Report {
  return { ok: entries.every(({ state }) => isOk(state)), schemaChecked, entries };
}

/** A rule that has never run. */
export function idleEntry(name: string): Entry {
  const nothing = { reason: null, running: null, last: null, lastFailure: null };
  return { name, kind: "rule", taskId: "", service: false, state: "idle", diagnostics: [], ...nothing };
}
