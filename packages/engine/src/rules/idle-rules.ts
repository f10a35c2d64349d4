import type { Rule } from "@gel-watch/config";
import type { EventStream } from "@gel-watch/events";
import type { Dispatcher } from "../dispatcher.ts";
import type { ProjectWatcher } from "../project-watcher.ts";

interface Watching {
  events: EventStream;
  files: ProjectWatcher;
  dispatcher: Dispatcher;
  /** The names of the rules that `--only` or `--except` leaves out. */
  unwatched: string[];
  /** Aborted when watching ends. */
  signal: AbortSignal;
}

/** Warns of each of these rules, given by id, that nothing is going to set off. */
export function announceIdleRules(rules: Map<string, Rule>, watching: Watching): void {
  const { files, dispatcher } = watching;
  const withGlobs: string[] = [];
  for (const [id, rule] of rules) {
    if (rule.files.length > 0 && !announceIgnoredGlobs(rule, watching)) withGlobs.push(id);
    announceSplitOrder(rule, !dispatcher.scheduler.tasks.get(id)?.task.after?.length, watching);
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

/** Another watcher may have the rules that this one comes after, and nothing keeps the order between the two. */
function announceSplitOrder(rule: Rule, followsNone: boolean, { events, unwatched }: Watching): void {
  const { name, after, files, gelConfig, gelSchema, service } = rule;
  const leftOut = after.filter((other) => unwatched.includes(other)).join(", ");
  if (leftOut === "") return;
  if (followsNone && files.length + gelConfig.length === 0 && !gelSchema && !service) {
    const message = `${name} runs only after ${leftOut}, which this watcher leaves out. Watch them together.`;
    events.notice("warning", "rule-idle", message);
  } else {
    const message = `${name} comes after ${leftOut}, which this watcher leaves out. So it does not wait for that, and can start on old output. Watch them together, or add that output to its files.`;
    events.notice("warning", "order-not-kept", message);
  }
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
