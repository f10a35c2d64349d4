import type { Rule } from "@gel-watch/config";
import type { EventStream } from "@gel-watch/events";
import type { Dispatcher } from "../dispatcher.ts";
import type { ProjectWatcher } from "../project-watcher.ts";

interface Watching {
  events: EventStream;
  files: ProjectWatcher;
  dispatcher: Dispatcher;
  /** Aborted when watching ends. */
  signal: AbortSignal;
}

/** Warns of each of these rules, given by id, that nothing is going to set off. */
export function announceIdleRules(rules: Map<string, Rule>, watching: Watching): void {
  const { files, dispatcher } = watching;
  const withGlobs: string[] = [];
  for (const [id, rule] of rules) {
    if (rule.files.length > 0 && !announceIgnoredGlobs(rule, watching)) withGlobs.push(id);
    if (!dispatcher.scheduler.tasks.get(id)?.task.after?.length) announceLoneFollower(rule, watching);
  }
  for (const id of files.unmatched(withGlobs)) void announceUnmatched(id, watching);
}

/** Tells of each of a rule's globs that git's ignore files hide. Returns whether there was any. */
function announceIgnoredGlobs({ name, globs }: Rule, { events, files }: Watching): boolean {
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

/** For a rule that comes after no rule that is watched. With nothing else to set it off, it would never run. */
function announceLoneFollower({ name, after, files, gelConfig, gelSchema, service }: Rule, { events }: Watching): void {
  if (after.length === 0 || files.length > 0 || gelConfig.length > 0 || gelSchema || service) return;
  const message = `${name} runs only after ${after.join(", ")}, which this watcher leaves out. Watch them together.`;
  events.notice("warning", "rule-idle", message);
}

/** In a fresh checkout, the rules that this one comes after may be about to write its files. So they run first. */
async function announceUnmatched(id: string, { events, files, dispatcher, signal }: Watching): Promise<void> {
  const { scheduler } = dispatcher;
  const state = scheduler.tasks.get(id);
  if (!state) return;
  const isItsTurn = (): true | undefined => scheduler.positions()(state).waitsFor.length === 0 || undefined;
  if (!isItsTurn()) {
    const cameToTurn = await dispatcher.until(isItsTurn, signal);
    if (!cameToTurn || !scheduler.tasks.has(id) || files.unmatched([id]).length === 0) return;
  }
  const message = `${state.task.name ?? id} matches no file yet. If its files exist, \`gel-watch explain FILE\` says why.`;
  events.notice("warning", "rule-idle", message);
}
