import { type Project, type Rule, summarise } from "@gel-watch/config";
import type { EventStream, RuleSummary } from "@gel-watch/events";
import type { ProjectWatcher } from "./project-watcher.ts";

export function summariseRules(rules: Rule[]): RuleSummary[] {
  return rules.map(({ name, files, script }) => ({ name, files, script }));
}

export function announceWarnings(events: EventStream, { warnings }: Pick<Project, "warnings">): void {
  for (const warning of warnings) events.notice("warning", "manifest-warning", summarise(warning));
}

/** Tells of each glob that git's ignore files hide, and of each rule that matches no file. `rules` are by id. */
export function announceUnmatchedRules(events: EventStream, files: ProjectWatcher, rules: Map<string, Rule>): void {
  const { selection, watcher } = files;
  if (!selection || !watcher) return;
  const unmatched = new Map(rules.entries().filter(([, rule]) => rule.files.length > 0));
  for (const [id, { name, globs }] of rules) {
    for (const glob of globs) {
      const ignored = glob.exclude ? undefined : selection.selector.gitignoredPart(glob);
      if (ignored === undefined) continue;
      unmatched.delete(id);
      const message = `${name}: ${JSON.stringify(glob.source)} can never match, since git ignores ${ignored}. To watch it, turn the gitignore setting off, and list what to leave out under ignore.`;
      events.notice("warning", "rule-idle", message);
    }
  }
  const match = selection.selector.pathMatcher();
  for (const path of watcher.paths()) {
    if (unmatched.size === 0) break;
    for (const { id } of match(path)) unmatched.delete(id);
  }
  for (const { name } of unmatched.values()) {
    const message = `${name} matches no file yet. If its files exist, \`gel-watch explain FILE\` says why.`;
    events.notice("warning", "rule-idle", message);
  }
}

/** For a rule that comes after no rule that is watched. With nothing else to set it off, it would never run. */
export function announceLoneFollower(events: EventStream, { name, after, files, gelConfig, service }: Rule): void {
  if (after.length === 0 || files.length > 0 || gelConfig.length > 0 || service) return;
  const message = `${name} runs only after ${after.join(", ")}, which this watcher leaves out. Watch them together.`;
  events.notice("warning", "rule-idle", message);
}
