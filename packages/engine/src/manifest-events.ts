import { type Project, type Rule, summarise } from "@gel-watch/config";
import type { EventStream, RuleSummary } from "@gel-watch/events";

export function summariseRules(rules: Rule[]): RuleSummary[] {
  return rules.map(({ name, files, script }) => ({ name, files, script }));
}

export function announceWarnings(events: EventStream, { warnings }: Pick<Project, "warnings">): void {
  for (const warning of warnings) events.notice("warning", "manifest-warning", summarise(warning));
}
