import type { RuleState, RuleVerdict, Verdict } from "./types.ts";

export function isOk(state: RuleState): boolean {
  return state === "idle" || state === "ok" || state === "ready";
}

/** The public part of a report. */
export function verdictOf({ ok, entries }: { ok: boolean; entries: RuleVerdict[] }): Verdict {
  return { ok, rules: entries.map(({ name, state, diagnostics }) => ({ name, state, diagnostics })) };
}
