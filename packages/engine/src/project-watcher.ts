import { join, sep } from "node:path";
import type { Project } from "@gel-watch/config";
import { reaches, Selector } from "@gel-watch/config";
import type { EventStream } from "@gel-watch/events";
import type { FileChange, Trouble } from "@gel-watch/watcher";
import { mayHaveLostFiles, Watcher } from "@gel-watch/watcher";
import { ownFiles } from "./rules/rule-files.ts";
import type { Task } from "./task.ts";

/** Git's ignore files outside the project have no watch, and are looked at this often. */
const IGNORE_CHECK_MS = 1000;

interface ProjectWatcherOptions {
  events: EventStream;
  /** One batch of changes, by the id of the task that watches them. */
  onChanges(batch: Map<string, FileChange[]>): void;
  /** The tasks whose script may be reading files at this moment. */
  running(): Task[];
  /** Git ignores other files than it did, so it is time for a new selection. */
  onIgnoresChanged(): void;
  onProgress?(folders: number): void;
  /** Watching cannot go on. A notice has said why. */
  onFatal(): void;
}

/** Which task watches which file, under one version of the manifest. */
export interface Selection {
  project: Project;
  selector: Selector<Task>;
  ownFiles: string[];
  /** Two selections with the same key watch the same files for the same tasks. */
  key: string;
}

export function globsOf({ globs }: Task): string {
  return JSON.stringify(globs.map(({ source, exclude }) => [source, exclude]));
}

/** Returns a function that says whether a task watches a path. Keep it for one batch of paths. */
export function watchedIn({ selector }: Selection): (task: Task, path: string) => boolean {
  const match = selector.pathMatcher();
  return (task, path) => (path.endsWith("/") ? reaches(task, path) : match(path).some(({ id }) => id === task.id));
}

/** Watches the files that the tasks want, and says which task each change is for. */
export class ProjectWatcher {
  readonly #options: ProjectWatcherOptions;
  /** The folders that appeared during a task's run, by the task's id. */
  readonly #newFolders = new Map<string, Set<string>>();
  readonly #told = new Set<string>();
  #current?: { selection: Selection; watcher: Watcher };
  /** Set while a new watcher scans, and the one before it still reports. */
  #replaced?: Watcher;
  #ignoresChanged = false;
  #ignoreTimer?: Timer;
  #closed = false;

  constructor(options: ProjectWatcherOptions) {
    this.#options = options;
  }

  get selection(): Selection | undefined {
    return this.#current?.selection;
  }

  get watcher(): Watcher | undefined {
    return this.#current?.watcher;
  }

  /** Returns the selection in force if it serves these tasks too, and else a new one. */
  select(project: Project, tasks: Task[]): Selection {
    const { ignore, gitignore, pollMs } = project.settings;
    const own = ownFiles(project);
    const globs = tasks.map((task) => task.id + globsOf(task));
    const key = JSON.stringify([globs, ignore.map(({ source }) => source), gitignore, pollMs, own]);
    if (this.selection?.key === key && !this.#ignoresChanged) return this.selection;
    this.#ignoresChanged = false;
    return { project, key, ownFiles: own, selector: Selector.atRoot(project, tasks, own) };
  }

  /** Watches a selection from now on. The old watcher stays until the new one has scanned, so nothing falls between them. */
  async watch(selection: Selection): Promise<void> {
    if (selection === this.selection || this.#closed) return;
    const { root, settings } = selection.project;
    const watcher = new Watcher({
      root,
      scope: selection.selector,
      pollMs: settings.pollMs,
      hidden: (real) => selection.ownFiles.some((own) => real === own || real.startsWith(own + sep)),
      onChanges: (changes) => this.#route(changes),
      onNewFolder: (path) => this.#onNewFolder(path),
      onTrouble: (trouble) => this.#onTrouble(trouble),
      onProgress: this.#options.onProgress,
    });
    this.#replaced = this.watcher;
    this.#current = { selection, watcher };
    clearInterval(this.#ignoreTimer);
    if (settings.gitignore) this.#ignoreTimer = setInterval(() => this.#checkIgnores(), IGNORE_CHECK_MS);
    await watcher.start();
    await this.#replaced?.flushChanges();
    this.#replaced?.close();
    this.#replaced = undefined;
  }

  /** Resolves when every change that was made before the call has been reported. */
  async flushChanges(): Promise<void> {
    let watcher: Watcher | undefined;
    // A reload can bring another watcher meanwhile, which then has to be asked too.
    while (watcher !== this.watcher) {
      watcher = this.watcher;
      await Promise.all([this.#replaced?.flushChanges(), watcher?.flushChanges()]);
    }
    this.#checkIgnores();
  }

  /** Like `flushChanges`, at the end of a task's run. It also reports each new folder whose files may have come and gone unseen. */
  async collectChanges({ id }: Task): Promise<void> {
    await this.flushChanges();
    const root = this.selection?.project.root ?? "";
    const changes = [...(this.#newFolders.get(id) ?? [])]
      .filter((path) => mayHaveLostFiles(join(root, path)))
      .map((path) => ({ path, before: undefined, after: undefined }));
    this.#newFolders.delete(id);
    if (changes.length > 0) this.#options.onChanges(new Map([[id, changes]]));
  }

  /** Those of these tasks that match no file. */
  unmatched(ids: string[]): string[] {
    const left = new Set(ids);
    const match = this.selection?.selector.pathMatcher();
    for (const path of this.watcher?.paths() ?? []) {
      if (left.size === 0) break;
      for (const { id } of match?.(path) ?? []) left.delete(id);
    }
    return [...left];
  }

  close(): void {
    this.#closed = true;
    clearInterval(this.#ignoreTimer);
    this.watcher?.close();
    this.#replaced?.close();
  }

  #route(changes: FileChange[]): void {
    if (!this.selection) return;
    const { selector, project } = this.selection;
    // This comes first, so that no task starts for a file that git has just been told to ignore.
    if (project.settings.gitignore && changes.some(({ path }) => /(^|\/)\.gitignore$/.test(path))) this.#noteIgnores();
    else this.#checkIgnores();
    const match = selector.pathMatcher();
    const batch = new Map<string, FileChange[]>();
    for (const change of changes) for (const { id } of match(change.path)) batch.getOrInsert(id, []).push(change);
    this.#options.onChanges(batch);
  }

  #checkIgnores(): void {
    if (this.#ignoresChanged || !this.#current?.selection.project.settings.gitignore) return;
    const { selection, watcher } = this.#current;
    if (!selection.selector.isCurrent(watcher.repositories)) this.#noteIgnores();
  }

  #noteIgnores(): void {
    this.#ignoresChanged = true;
    this.#options.onIgnoresChanged();
  }

  #onNewFolder(path: string): void {
    for (const task of this.#options.running()) {
      if (reaches(task, path)) this.#newFolders.getOrInsert(task.id, new Set()).add(path);
    }
  }

  #onTrouble({ code, message }: Trouble): void {
    // A new watcher meets the same troubles as the old one, and they are not reported twice.
    if (this.#replaced && this.#told.has(message)) return;
    this.#told.add(message);
    const fatal = code === "root-removed";
    this.#options.events.notice(fatal ? "error" : "warning", code, message);
    if (fatal) this.#options.onFatal();
  }
}
