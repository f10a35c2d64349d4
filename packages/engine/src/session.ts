import { sep } from "node:path";
import {
  fileGlob,
  isCurrent,
  MANIFEST_NAMES,
  type Overrides,
  type Project,
  problemData,
  readProject,
  Selector,
  UserError,
} from "@gel-watch/config";
import { type Cause, type EventStream, PROTOCOL } from "@gel-watch/events";
import { type Change, type Trouble, Watcher } from "@gel-watch/watcher";
import { Dispatcher } from "./dispatcher.ts";
import { GitHold } from "./git-hold.ts";
import type { Job } from "./job.ts";
import { announceWarnings, summariseRules } from "./manifest-events.ts";
import { ownFiles } from "./rule-files.ts";
import { ruleId, ruleJob } from "./rule-job.ts";
import type { Runs } from "./runs.ts";
import { Stage } from "./scheduler/task.ts";

const RELOAD = "reload";
/** Whatever the rules' debounce is: a manifest read between an editor's truncate and its write would have no rules. */
const RELOAD_DEBOUNCE_MS = 100;

export interface SessionOptions {
  project: Project;
  overrides: Overrides;
  runs: Runs;
  /** Called with the project at the start and after each reload. Returns the jobs to have beside its rules. */
  adopt(project: Project): Promise<Job[]>;
  onProgress?(folders: number): void;
  /** Watching cannot go on. A notice has said why. */
  onFatal(): void;
}

/** Watches one project: changes in, runs out, with the manifest kept up to date. */
export class Session {
  readonly #options: SessionOptions;
  readonly #events: EventStream;
  readonly #dispatcher: Dispatcher;
  readonly #git: GitHold;
  #project: Project;
  #ownFiles: string[] = [];
  /** When the edit or checkout began that the next reload is for. Files written with it belong to the new rules. */
  #editedAt?: number;
  #selector?: Selector<Job>;
  #watcher?: Watcher;
  #started = false;
  #paused = false;
  #closed = false;

  constructor(options: SessionOptions) {
    const { events } = options.runs;
    this.#options = options;
    this.#project = options.project;
    this.#events = events;
    events.deferNotices();
    this.#git = new GitHold(options.project.root, (lock) => {
      const message = `${lock} is over 30 s old, so runs no longer wait for it. If no git command is running, remove it.`;
      events.notice("warning", "git-lock-stale", message);
    });
    this.#dispatcher = new Dispatcher({
      events,
      git: this.#git,
      settle: async (paths) => this.#watcher?.settle(paths),
    });
  }

  /** Scans the project, emits `ready`, and asks for the runs that are owed at the start. */
  async start(): Promise<void> {
    const fresh = await this.#apply(this.#project);
    if (this.#closed) return;
    const { root } = this.#project;
    this.#events.emit({
      type: "ready",
      protocol: PROTOCOL,
      pid: process.pid,
      root,
      rules: summariseRules(this.#project),
    });
    announceWarnings(this.#events, this.#project);
    // The watcher has only just had its first look at the manifest, which was read some time before.
    if (!isCurrent(this.#project)) this.#dispatcher.scheduler.request([RELOAD], "change", [this.#project.manifest]);
    await this.#dispatcher.requestFirstRuns(fresh);
    this.#started = true;
    this.setPaused(this.#paused);
  }

  /** Runs these rules for all of their files. Returns whether they all exist. */
  trigger(rules: string[], cause: Cause = "manual"): boolean {
    const ids = rules.map(ruleId);
    this.#dispatcher.scheduler.request(ids, cause);
    return ids.every((id) => this.#dispatcher.has(id));
  }

  /** Runs one of the jobs that `adopt` gave, if it is there. */
  triggerJob(id: string): void {
    this.#dispatcher.scheduler.request([id], "manual");
  }

  /** While paused, changes are kept and start no run. */
  setPaused(paused: boolean): void {
    this.#paused = paused;
    if (this.#started && !this.#closed) this.#dispatcher.scheduler.setState(paused ? "paused" : "open");
  }

  /** Stops watching and every run. */
  async close(): Promise<void> {
    this.#closed = true;
    this.#watcher?.close();
    await this.#dispatcher.close();
  }

  /** Puts a project in force. Returns the jobs that are new or revised. */
  async #apply(project: Project, editedAt?: number): Promise<Job[]> {
    const { runs, adopt } = this.#options;
    const jobs = [
      this.#reloadJob(),
      ...(await adopt(project)),
      ...project.rules.map((rule) => ruleJob(project, rule, runs)),
    ];
    this.#ownFiles = ownFiles(project);
    const selector = await Selector.atRoot(project, jobs, this.#ownFiles);
    if (this.#closed) return [];
    const samePolling = this.#project.settings.pollMs === project.settings.pollMs;
    this.#project = project;
    this.#selector = selector;
    const { fresh, unserved } = this.#dispatcher.configure(jobs, project.settings.jobs);
    // A rule that was renamed, or whose globs (its default name) were edited, still owes what it owed.
    this.#route(
      unserved.map((path) => ({ path, kind: "modified" })),
      new Set(fresh),
    );

    if (this.#watcher && samePolling) await this.#watcher.rescope(selector, editedAt);
    else await this.#replaceWatcher(project, selector);
    return fresh;
  }

  /** The old watcher stays until the new one has scanned, so that nothing falls between them. */
  async #replaceWatcher({ root, settings }: Project, scope: Selector<Job>): Promise<void> {
    const old = this.#watcher;
    this.#watcher = new Watcher({
      root,
      scope,
      pollMs: settings.pollMs,
      needsDigests: () => this.#dispatcher.scheduler.busy,
      hidden: (real) =>
        this.#ownFiles.some((own) => real.startsWith(own) && (real === own || real[own.length] === sep)),
      onChanges: (changes) => this.#route(changes),
      onTrouble: (trouble) => this.#onTrouble(trouble),
      onProgress: this.#options.onProgress,
    });
    await this.#watcher.start();
    await old?.settle();
    old?.close();
  }

  #route(changes: Change[], among?: Set<Job>): void {
    const match = this.#selector?.pathMatcher();
    const batch = new Map<string, Change[]>();
    const add = (id: string, change: Change): unknown => batch.get(id)?.push(change) ?? batch.set(id, [change]);
    for (const change of changes) {
      for (const job of match?.(change.path) ?? []) if (among?.has(job) ?? true) add(job.id, change);
      if (!among && this.#project.settings.gitignore && /(^|\/)\.gitignore$/.test(change.path)) add(RELOAD, change);
    }
    if (batch.has(RELOAD)) this.#editedAt ??= this.#git.lockedAt ?? Date.now();
    this.#dispatcher.scheduler.changed(batch);
  }

  #onTrouble(trouble: Trouble): void {
    const fatal = trouble.code === "root-removed";
    this.#events.notice(fatal ? "error" : "warning", trouble.code, trouble.message);
    if (fatal) this.#options.onFatal();
  }

  /** A job like any other, so it waits for git, and the rules wait for it and then run as they now stand. */
  #reloadJob(): Job {
    return {
      id: RELOAD,
      revision: "",
      stage: Stage.Reload,
      globs: MANIFEST_NAMES.map((name) => fileGlob(name)),
      essential: true,
      debounceMs: RELOAD_DEBOUNCE_MS,
      onBusy: "queue",
      takesSlot: false,
      run: async ({ paths }) => {
        const editedAt = this.#editedAt;
        this.#editedAt = undefined;
        const project = paths.some((path) => MANIFEST_NAMES.includes(path)) ? await this.#reread() : undefined;
        const fresh = await this.#apply(project ?? this.#project, editedAt);
        if (project && !this.#closed) {
          this.#events.emit({ type: "config.reloaded", rules: summariseRules(project) });
          announceWarnings(this.#events, project);
        }
        await this.#dispatcher.requestFirstRuns(fresh);
        return "done";
      },
    };
  }

  async #reread(): Promise<Project | undefined> {
    try {
      return await readProject(this.#project.root, this.#options.overrides);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      announceWarnings(this.#events, error);
      this.#events.emit({ type: "config.invalid", problems: error.problems.map(problemData) });
      return undefined;
    }
  }
}
