import type { RuleState, StatusEntry, Verdict } from "./feed.ts";

export function isOk(state: RuleState): boolean {
  return state === "idle" || state === "ok" || state === "ready";
}

interface Report {
  ok: boolean;
  schemaChecked: boolean;
  entries: Pick<StatusEntry, "name" | "state" | "diagnostics" | "reasonCode" | "breaks" | "output">[];
}

/** The public part of a report. */
export function verdictOf(report: Report, { watcher, dropped }: Pick<Verdict, "watcher" | "dropped">): Verdict {
  const rules = report.entries.map(({ name, state, diagnostics, reasonCode, output, breaks }) => {
    return { name, state, diagnostics, reason: reasonCode, output, breaks };
  });
  return { ok: report.ok, watcher, schemaChecked: report.schemaChecked, dropped, rules };
}
