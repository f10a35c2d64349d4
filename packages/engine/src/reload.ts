import { existsSync } from "node:fs";
import { fileGlob, MANIFEST_NAMES } from "@gel-watch/config";
import type { FileChange, Watcher } from "@gel-watch/watcher";
import { isOlderThan } from "@gel-watch/watcher";
import type { Selection } from "./project-watcher.ts";
import { globsOf, watchedIn } from "./project-watcher.ts";
import type { TaskState } from "./scheduler/task-state.ts";
import { assumedChange } from "./snapshot.ts";
import type { Task, TaskEdit } from "./task.ts";
import { Stage } from "./task.ts";

export const RELOAD = "reload";
/** This holds whatever the rules' debounce is: a manifest read between an editor's truncate and its write has no rules. */
const RELOAD_DEBOUNCE_MS = 100;

/** The reload is a task like any other. So it waits for git, and the rules wait for it and then run as they now stand. */
export function reloadTask(run: Task["run"]): Task {
  return {
    id: RELOAD,
    kind: "manifest",
    revision: "",
    stage: Stage.Reload,
    globs: MANIFEST_NAMES.map((name) => fileGlob(name)),
    essential: true,
    debounceMs: RELOAD_DEBOUNCE_MS,
    onBusy: "queue",
    takesSlot: false,
    run,
  };
}

export function editBetween(old: Task | undefined, task: Task): TaskEdit {
  if (old?.revision !== task.revision) return "new";
  return globsOf(old) === globsOf(task) ? "none" : "other-files";
}

/**
 * Returns a function that says whether a change from before a reload still needs its run. A removal does even where git now
 * ignores the path, as it does once a file that matches a pattern is no longer tracked.
 */
export function stillCountsIn(after: Selection): (task: Task, path: string) => boolean {
  const watched = watchedIn(after);
  const watchedButForGit = watchedIn({ ...after, selector: after.selector.withoutGit() });
  return (task, path) =>
    watched(task, path) || (watchedButForGit(task, path) && !existsSync(`${after.project.root}/${path}`));
}

interface Reload {
  before: Selection;
  after: Selection;
  /** It watches `after`. */
  watcher: Watcher;
  tasks: ReadonlyMap<string, TaskState>;
  /** The files that were waiting for some task's run as the reload began. Only these tell of removals. */
  pending: string[];
  watchingSince: number;
}

/**
 * A checkout writes files and the manifest in any order, so some changes are routed by the old globs. This finds them:
 * the files that a task watches only since the reload, and that were written after its snapshot was taken.
 */
export function missedChanges(reload: Reload): Map<string, FileChange[]> {
  const { root } = reload.after.project;
  const [wasWatched, match] = [watchedIn(reload.before), reload.after.selector.pathMatcher()];
  const pending = new Set(reload.pending);
  const batch = new Map<string, FileChange[]>();
  for (const path of pending.union(new Set(reload.watcher.paths()))) {
    for (const task of match(path).filter((each) => !wasWatched(each, path))) {
      const snapshot = reload.tasks.get(task.id)?.snapshot;
      // With `pass-paths`, a run that came after the write was still not given the file.
      const since = task.needsEachPath || !snapshot ? reload.watchingSince : snapshot.takenAt;
      if (pending.has(path) || !isOlderThan(`${root}/${path}`, since))
        batch.getOrInsert(task.id, []).push(assumedChange(path));
    }
  }
  return batch;
}
