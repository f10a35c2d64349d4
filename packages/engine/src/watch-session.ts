import type { Overrides, Project, Rule } from "@gel-watch/config";
import { isCurrent, MANIFEST_NAMES, readProject, rulesBefore } from "@gel-watch/config";
import type { Cause, EventStream, RuleSummary } from "@gel-watch/events";
import { PROTOCOL } from "@gel-watch/events";
import { problemData, UserError } from "@gel-watch/problems";
import { addDigest } from "@gel-watch/watcher";
import { Dispatcher } from "./dispatcher.ts";
import { GitWaits } from "./git-waits.ts";
import { announceReload, announceWarnings } from "./manifest-events.ts";
import { ProjectWatcher } from "./project-watcher.ts";
import { editBetween, missedChanges, RELOAD, reloadTask, stillCountsIn } from "./reload.ts";
import { announceIdleRules } from "./rules/idle-rules.ts";
import type { RuleChoice } from "./rules/rule-choice.ts";
import { RuleSet } from "./rules/rule-set.ts";
import type { Runs } from "./runs.ts";
import type { TaskState } from "./scheduler/task-state.ts";
import { assumedChange } from "./snapshot.ts";
import type { Entry, Report } from "./status/report.ts";
import { StatusTracker } from "./status/status-tracker.ts";
import { Wait } from "./status/wait.ts";
import type { DatabaseState, Obstacle, Outcome, Task, TaskEdit } from "./task.ts";

/** A `wait` returns after this many looks at the database, even if each has found a new version. */
const MOST_LOOKS = 4;

export interface SessionOptions {
  project: Project;
  overrides: Overrides;
  runs: Runs;
  /** The rules to watch. */
  choice: RuleChoice;
  /** Called with the project at the start and after each reload. Returns the tasks to have beside its rules. */
  adopt(project: Project): Promise<Task[]>;
  /** Resolves when `noteDatabase` has been given the database's state as it is now, if anything uses the database. */
  lookAtDatabase(): Promise<void>;
  onProgress?(folders: number): void;
  /** Watching cannot go on. A notice has said why. */
  onFatal(): void;
}

export interface WaitOptions {
  /** Only these rules, and what they wait for. Empty for all. */
  names: string[];
  /** Set where the caller is a git hook, and git holds its lock until the caller ends. */
  underGit?: boolean;
  signal: AbortSignal;
}

/** Watches one project: changes in, runs out, with the manifest kept up to date. */
export class WatchSession {
  readonly status: StatusTracker;
  /** As it was last seen. Missing where nothing uses the database. */
  databaseBranch?: string;
  readonly #options: SessionOptions;
  readonly #events: EventStream;
  readonly #rules: RuleSet;
  readonly #files: ProjectWatcher;
  readonly #git: GitWaits;
  readonly #dispatcher: Dispatcher;
  readonly #started = Promise.withResolvers<void>();
  readonly #closing = new AbortController();
  #project: Project;
  #phase: "starting" | "watching" | "closed" = "starting";
  #paused = false;
  /** Set while the manifest's last edit is refused. */
  #manifestObstacle?: Obstacle;

  constructor(options: SessionOptions) {
    const { runs, project, onProgress, onFatal } = options;
    const { events } = runs;
    events.deferNotices();
    this.#options = options;
    this.#project = project;
    this.#events = events;
    this.#rules = new RuleSet(runs, "watching");
    this.#git = new GitWaits(project.root, events, () => this.#files.watcher?.repositories ?? []);
    this.#files = new ProjectWatcher({
      events,
      onProgress,
      onFatal,
      onChanges: (batch) => this.#dispatcher.scheduler.changed(batch),
      running: () =>
        this.#dispatcher.scheduler.active.flatMap(({ run, task }) =>
          run && task.name && task.onBusy === "queue" ? task : [],
        ),
      onIgnoresChanged: () => {
        // It is routed like a change of the manifest, so that it gets the same debounce.
        this.#dispatcher.scheduler.changed(new Map([[RELOAD, [assumedChange(".gitignore")]]]));
      },
    });
    this.#dispatcher = new Dispatcher({
      events,
      git: this.#git,
      collectChanges: async (task) => {
        const { databaseChanged } = this.#dispatcher.scheduler.tasks.get(task.id)?.run?.trigger ?? {};
        await Promise.all([
          this.#files.collectChanges(task),
          (task.readsDatabase || databaseChanged) && options.lookAtDatabase(),
        ]);
      },
      readDigest: (path, stamp) => addDigest(`${project.root}/${path}`, stamp),
    });
    this.status = new StatusTracker(this.#dispatcher, runs, project);
    events.add(this.status);
  }

  /** Scans the project, emits `ready`, and asks for the runs that are due at the start. */
  async start(): Promise<void> {
    const project = this.#project;
    const edits = await this.#apply(project);
    if (this.#phase === "closed") return;
    this.#events.emit({ type: "ready", protocol: PROTOCOL, pid: process.pid, root: project.root, rules: this.rules });
    announceWarnings(this.#events, project);
    // The watcher has only just had its first look at the manifest, which was read some time before.
    if (!isCurrent(project))
      this.#dispatcher.scheduler.request([RELOAD], { cause: "change", paths: [project.manifest] });
    await this.#prepare(edits);
    if (this.#phase === "starting") this.#phase = "watching";
    this.setPaused(this.#paused);
    this.#started.resolve();
  }

  /** Runs these rules for all of their files. Returns whether they all exist. */
  trigger(rules: string[], cause: Cause = "manual"): boolean {
    const ids = rules.flatMap((name) => this.#rules.get(name)?.id ?? []);
    this.#dispatcher.scheduler.request(ids, { cause });
    return ids.length === rules.length;
  }

  /** Runs tasks by their ids, such as those that `adopt` gave. */
  triggerTasks(ids: string[], cause: Cause = "manual"): void {
    this.#dispatcher.scheduler.request(ids, { cause });
  }

  /** Restarts what is meant to keep running, since the project is on another database branch. What was stopped by hand stays so. */
  restartServices(): void {
    const { scheduler } = this.#dispatcher;
    const ids = [...scheduler.tasks].flatMap(([id, { task, run }]) => (task.onBusy === "restart" && run ? id : []));
    scheduler.request(ids, { cause: "change", databaseChanged: true });
  }

  /** Runs these again, or else all that has failed. Returns whether there was anything. */
  rerun(names: string[]): boolean {
    const hasFailed = ({ task, result, outcome, run, hasEarlierFailures }: TaskState): boolean =>
      task.id !== RELOAD && !run && (result === "failed" || outcome?.kind === "stopped" || hasEarlierFailures);
    const ids =
      this.status.idsOf(names) ??
      this.status
        .statesOf(undefined)
        .filter(hasFailed)
        .map(({ task }) => task.id);
    this.triggerTasks(ids);
    return ids.length > 0;
  }

  /** Lets the migration that is held go on. With `run`, only if that run held it. Returns whether it will. */
  async accept(run?: number): Promise<boolean> {
    // A client can answer the end of a run before its task has returned.
    const isEnding = ({ state, running, last }: Entry): boolean =>
      state === "running" && !running && last?.status === "held";
    await this.#dispatcher.until(() => !this.status.report().entries.some(isEnding) || undefined, this.#closing.signal);
    const { taskId = "", last } = this.status.report().entries.find(({ acceptable }) => acceptable) ?? {};
    if (!last || (run ?? last.run) !== last.run) return false;
    if (!this.#dispatcher.scheduler.tasks.get(taskId)?.task.accept?.()) return false;
    this.triggerTasks([taskId]);
    return true;
  }

  noteDatabase({ version, branch = this.databaseBranch, obstacle }: DatabaseState): void {
    this.databaseBranch = branch;
    this.status.databaseObstacle = obstacle;
    this.#dispatcher.scheduler.databaseChanged(version);
  }

  /** While paused, changes are kept and start no run. */
  setPaused(paused: boolean): void {
    this.#paused = paused;
    if (this.#phase === "watching") this.#dispatcher.scheduler.setMode(paused ? "paused" : "open");
  }

  get paused(): boolean {
    return this.#paused;
  }

  /** The rules that are watched. */
  get rules(): RuleSummary[] {
    return this.#rulesOf(this.#project).map(({ name, files, script }) => ({ name, files, script }));
  }

  /** The names of the manifest's other rules. */
  get unwatched(): string[] {
    return this.#project.rules.filter((rule) => !this.#options.choice.includes(rule)).map(({ name }) => name);
  }

  /** The rules that these come after, directly or through others, whether or not they are watched. */
  rulesBefore(names: string[]): string[] {
    return rulesBefore(this.#project.rules, names);
  }

  /** The state once every change that was saved before the call has been seen. `undefined` if the session has closed. */
  async currentReport(names: string[]): Promise<Report | undefined> {
    await this.#flushChanges();
    if (names.length > 0) await this.#untilReloaded(this.#closing.signal);
    return this.#closing.signal.aborted ? undefined : this.status.report(names);
  }

  /**
   * Resolves when all that was saved before the call has had its runs, and those that they set off. `undefined` if it is
   * aborted, or if the session closes first.
   */
  async wait({ names, underGit, signal }: WaitOptions): Promise<(Report & { unknown: string[] }) | undefined> {
    await this.#flushChanges();
    using _lifted = underGit ? this.#git.lift() : undefined;
    const { status } = this;
    const { scheduler } = this.#dispatcher;
    // A tool that saves, waits and saves again is as regular as a service that restarts itself. Only its call tells them apart.
    scheduler.claimChanges();
    const ended = AbortSignal.any([signal, this.#closing.signal]);
    // The names are those of the manifest as it was saved. From then on a rule is followed by its id, through any rename.
    if (names.length > 0) await this.#untilReloaded(ended);
    const ids = status.idsOf(names);
    const unknown = names.filter((name) => !status.knownNames.includes(name));
    let report: Report | undefined;
    for (let looks = 1; ; looks++) {
      const wasAtRest = status.statesOf(ids).every(({ next, isWorking }) => !next && !isWorking);
      report = await new Wait(this.#dispatcher, status, ids).report(ended);
      if (report && looks === 1 && scheduler.retryFailedFiles(report.entries.map(({ taskId }) => taskId)))
        report = await new Wait(this.#dispatcher, status, ids).report(ended);
      if (!report || wasAtRest || looks === MOST_LOOKS) break;
      // One of the runs may have changed the database, or someone else while they went on.
      const version = scheduler.databaseVersion;
      await this.#options.lookAtDatabase();
      if (scheduler.databaseVersion === version) break;
    }
    return report && { ...report, unknown };
  }

  /** Whether this process belongs to a run that has to end before a `wait` for these names can. */
  wouldWaitForItself(pid: number, names: string[]): boolean {
    const request = this.#options.runs.pool.requestBehind(pid);
    if (!request) return false;
    const task = this.#dispatcher.scheduler.tasks.get(request.owner ?? "")?.task;
    // The slot that the caller holds may be the one that the others need.
    if (task?.takesSlot && Number.isFinite(this.#project.settings.jobs)) return true;
    // A process that is no rule's is a hook's, or gel's.
    return this.status
      .report(names)
      .entries.some(({ state, kind, taskId }) => state === "running" && (task ? taskId === task.id : kind !== "rule"));
  }

  /** Stops watching and every run. */
  async close(): Promise<void> {
    this.#phase = "closed";
    this.#closing.abort();
    this.#started.resolve();
    this.#files.close();
    await this.#dispatcher.close();
  }

  async #flushChanges(): Promise<void> {
    await this.#started.promise;
    const { lookAtDatabase, runs } = this.#options;
    await Promise.all([this.#files.flushChanges(), lookAtDatabase(), runs.checkServices()]);
  }

  async #untilReloaded(signal: AbortSignal): Promise<void> {
    await this.#dispatcher.until(
      () => this.#dispatcher.scheduler.tasks.get(RELOAD)?.kind === "idle" || undefined,
      signal,
    );
  }

  #rulesOf(project: Project): Rule[] {
    return project.rules.filter((rule) => this.#options.choice.includes(rule));
  }

  /** Puts a project in force. Returns what that did to each task. */
  async #apply(project: Project): Promise<Map<Task, TaskEdit>> {
    const { scheduler } = this.#dispatcher;
    this.#options.choice.follow(project.rules);
    const others = await this.#options.adopt(project);
    const rules = this.#rules.replace(project, this.#rulesOf(project));
    const tasks = [reloadTask(({ paths }) => this.#reload(paths)), ...others, ...rules];
    const [before, after] = [this.#files.selection, this.#files.select(project, tasks)];
    // A removal has to be noted while the old selection still watches its path.
    if (before !== after) await this.#files.watcher?.flushChanges();
    if (this.#phase === "closed") return new Map();

    const old = new Map(scheduler.tasks.values().map(({ task }) => [task.id, task]));
    const pending = [...scheduler.tasks.values()].flatMap(({ snapshot }) => snapshot.paths);
    this.#project = project;
    this.status.follow(project, tasks);
    scheduler.configure(tasks, project.settings.jobs, stillCountsIn(after));
    const removed = [...old.keys()].filter((id) => !tasks.some((task) => task.id === id));
    await Promise.all([this.#files.watch(after), ...removed.map((id) => this.#options.runs.pool.endBackground(id))]);

    const { watcher } = this.#files;
    if (watcher && before && before !== after) {
      const { tasks, watchingSince } = scheduler;
      scheduler.changed(missedChanges({ before, after, watcher, tasks, pending, watchingSince }));
    }
    return new Map(tasks.map((task) => [task, editBetween(old.get(task.id), task)]));
  }

  /** Asks for the runs that are due after the start or a reload, and tells of rules that can have none. */
  async #prepare(edits: Map<Task, TaskEdit>): Promise<void> {
    const { scheduler } = this.#dispatcher;
    const edited = new Map<string, Rule>();
    for (const [task, edit] of edits) {
      const member = this.#rules.get(task.name ?? "");
      if (member?.id === task.id && edit !== "none") edited.set(task.id, member.rule);
      const first = await task.prepare?.(edit, scheduler.databaseVersion);
      // A server whose globs were edited is still the server that was asked for.
      const keepsRunning = edit === "other-files" && task.onBusy === "restart" && scheduler.tasks.get(task.id)?.run;
      if (first && !keepsRunning) scheduler.request([task.id], first);
    }
    announceIdleRules(edited, {
      unwatched: this.unwatched,
      events: this.#events,
      files: this.#files,
      dispatcher: this.#dispatcher,
      signal: this.#closing.signal,
    });
  }

  /** `paths` are the manifest, an ignore file of git's, or both. */
  async #reload(paths: string[]): Promise<Outcome> {
    const project = paths.some((path) => MANIFEST_NAMES.includes(path)) ? await this.#readManifest() : undefined;
    const before = [...this.#dispatcher.scheduler.tasks.values()].map(({ task }) => task);
    const edits = await this.#apply(project ?? this.#project);
    if (project && this.#phase !== "closed") {
      announceReload(this.#events, this.rules, before, [...edits.keys()]);
      announceWarnings(this.#events, project);
    }
    await this.#prepare(edits);
    return this.#manifestObstacle ? { kind: "failed", obstacle: this.#manifestObstacle } : { kind: "done" };
  }

  async #readManifest(): Promise<Project | undefined> {
    try {
      const project = await readProject(this.#project.root, this.#options.overrides);
      this.#manifestObstacle = undefined;
      return project;
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      announceWarnings(this.#events, error);
      const problems = error.problems.map(problemData);
      const diagnostics = problems.map(({ remedy: hint, ...place }) => ({ ...place, column: null, hint }));
      this.#manifestObstacle = { summary: "manifest error", diagnostics };
      this.#events.emit({ type: "config.invalid", problems });
      return undefined;
    }
  }
}
