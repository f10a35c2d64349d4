import { type Project, type Rule, summarise } from "@gel-watch/config";
import type { EventStream, RuleSummary } from "@gel-watch/events";
import type { ProjectWatcher } from "./project-watcher.ts";

export function summariseRules(rules: Rule[]): RuleSummary[] {
  return rules.map(({ name, files, script }) => ({ name, files, script }));
}

export function announceWarnings(events: EventStream, { warnings }: Pick<Project, "warnings">): void {
  for (const warning of warnings) events.notice("warning", "manifest-warning", summarise(warning));
}

/** Tells of each of a rule's globs that git's ignore files hide. Returns whether there was any. */
export function announceIgnoredGlobs(events: EventStream, files: ProjectWatcher, { name, globs }: Rule): boolean {
  let found = false;
  for (const glob of globs) {
    const ignored = glob.exclude ? undefined : files.selection?.selector.gitignoredPart(glob);
    if (ignored === undefined) continue;
    found = true;
    const message = `${name}: ${JSON.stringify(glob.source)} can never match, since git ignores ${ignored}. To watch it, turn the gitignore setting off, and list what to leave out under ignore.`;
    events.notice("warning", "rule-idle", message);
  }
  return found;
}

export function announceUnmatchedRule(events: EventStream, name: string): void {
  const message = `${name} matches no file yet. If its files exist, \`gel-watch explain FILE\` says why.`;
  events.notice("warning", "rule-idle", message);
}

/** For a rule that comes after no rule that is watched. With nothing else to set it off, it would never run. */
export function announceLoneFollower(events: EventStream, { name, after, files, gelConfig, service }: Rule): void {
  if (after.length === 0 || files.length > 0 || gelConfig.length > 0 || service) return;
  const message = `${name} runs only after ${after.join(", ")}, which this watcher leaves out. Watch them together.`;
  events.notice("warning", "rule-idle", message);
}
