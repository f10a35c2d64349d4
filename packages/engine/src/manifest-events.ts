import type { Project } from "@gel-watch/config";
import type { EventStream, RuleSummary } from "@gel-watch/events";
import { summarise } from "@gel-watch/problems";
import type { Task } from "./task.ts";

/** `before` and `after` are the tasks on either side of the reload. */
export function announceReload(events: EventStream, rules: RuleSummary[], before: Task[], after: Task[]): void {
  const oldNames = new Map(before.map(({ id, name }) => [id, name]));
  const renamed = after.flatMap(({ id, name: to }) => {
    const from = oldNames.get(id);
    return from !== undefined && to !== undefined && from !== to ? { from, to } : [];
  });
  events.emit({ type: "config.reloaded", rules, ...(renamed.length > 0 && { renamed }) });
}

export function announceWarnings(events: EventStream, { warnings }: Pick<Project, "warnings">): void {
  for (const warning of warnings) events.notice("warning", "manifest-warning", summarise(warning));
}
