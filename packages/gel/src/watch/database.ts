import type { HookEvent, Hooks, Project, Rule } from "@gel-watch/config";
import { fileGlob, HOOK_NAMES, readsDatabase } from "@gel-watch/config";
import type { DatabaseState, Runs, Task, TaskContext, Trigger } from "@gel-watch/engine";
import { Stage } from "@gel-watch/engine";
import type { Cause, UndoState } from "@gel-watch/events";
import { namedGitBranch, watchHead } from "@gel-watch/git";
import { followsGit, linkToBorrow } from "../branches/follow.ts";
import { GelArguments } from "../cli/arguments.ts";
import { Gel } from "../cli/gel.ts";
import { checkCanSync } from "../cli/project-info.ts";
import type { Connection } from "../client/connection.ts";
import { announceIfRemote, Target, versionOf } from "../client/target.ts";
import { VersionReader } from "../client/version-reader.ts";
import type { Context } from "../context.ts";
import { listDumps } from "../dumps/dumps.ts";
import { sequence } from "../hooks/sequences.ts";
import { skipsHooksByEnvironment } from "../hooks/skip.ts";
import { isDatabaseLocked } from "../migration/lock.ts";
import { MigrationRecord } from "../migration/record.ts";
import { schemaGlobs } from "../schema/globs.ts";
import { FullComparison } from "./comparison.ts";
import { ForcedError } from "./forced-error.ts";
import { MigrateTask } from "./migrate-task.ts";
import { BACK_OFF, Notices } from "./notices.ts";
import { LOCAL_CONFIG, Syncer } from "./syncer.ts";
import { WatchedSettings } from "./watched-settings.ts";

const POLL_MS = 2000;
const SWAP_PATIENCE_MS = 10_000;
const SWAP_RECHECK_MS = 200;
const NOT_LINKED = { summary: "not linked yet", diagnostics: [] };
/** How long an exit waits for the database to forget our error. */
const CLEAR_ERROR_TIMEOUT_MS = 5000;
/** Whatever the rules' debounce is: in dev mode, a schema read between an editor's truncate and its write drops every type. */
const LEAST_DEBOUNCE_MS = 100;

export interface DatabaseSettings {
  /** The user's connection flags for `gel`. */
  connection?: string[];
  migrate?: boolean;
  sync?: boolean;
  forceDatabaseError?: boolean;
  /** Whether the user can answer with a key. */
  hasKeys?: boolean;
  extraHooks?: Hooks[];
  skipHooks?: boolean;
}

interface DatabaseOptions extends DatabaseSettings {
  runs: Runs;
  signal: AbortSignal;
  /** Is told what each look has found. */
  onLook?(state: DatabaseState): void;
  /** A setting that these rules watch has changed. */
  onSettingChanged?(rules: string[]): void;
  /** The task with this id has to run, although none of its inputs has changed. */
  onDue?(task: string, cause: Cause): void;
  /** Under `follow-git`, the project has come to be on another branch, while the services are connected to the old one. */
  onSwitched?(): void;
}

/** All that rules and a watcher do with the database: its version, watched settings, `--migrate` and `--sync`. */
export class Database {
  /** The instance and branch that `--migrate` is tied to, as far as they have names. */
  linked = "";
  readonly #options: DatabaseOptions;
  readonly #target: Target;
  readonly #notices: Notices;
  readonly #reader: VersionReader;
  readonly #settings = new WatchedSettings();
  #project: Project;
  /** Those that are watched. */
  #rules: Rule[] = [];
  #forcedError?: ForcedError;
  #migrateTask?: MigrateTask;
  #syncer?: Syncer;
  /** The look under way, and the one that follows it for all who have asked since it began. */
  #looking: Promise<unknown> = Promise.resolve();
  #nextLook?: Promise<DatabaseState>;
  #pollTimer?: Timer;
  /** The database branch and the git branch, as they were last seen. */
  #branch?: string;
  #gitBranch?: string;
  /** Set under `--migrate` while the settings say to follow git. */
  #headWatch?: Disposable;

  /** Throws a `UserError` if `gel` cannot be used as the options ask. */
  static async open(project: Project, options: DatabaseOptions): Promise<Database> {
    const database = new Database(project, options);
    const { migrate, sync, forceDatabaseError = false, hasKeys = false, signal } = options;
    if (!migrate && !sync) return database;
    if (migrate) schemaGlobs(project);
    const [context, target, notices] = [database.#context(signal), database.#target, database.#notices];
    const address = await target.resolve({ ...context, cwd: (await linkToBorrow(context, target)) ?? context.cwd });
    if (sync) await checkCanSync(new Gel(context));
    const branch = followsGit(context, target) ? "following git," : address.branch && `branch ${address.branch}`;
    database.linked = [address.instance, branch].filter(Boolean).join(", ");
    database.#branch = address.branch;
    if (migrate) announceIfRemote(address, options.runs.events);
    const forcedError = new ForcedError(target, address, forceDatabaseError);
    database.#forcedError = forcedError;
    if (sync) database.#syncer = new Syncer(notices, forcedError);
    if (!migrate) return database;
    const comparison = new FullComparison(context, () => options.onDue?.("migrate", "manual"));
    database.#migrateTask = new MigrateTask(project, address, { target, notices, forcedError, comparison, hasKeys });
    return database;
  }

  private constructor(project: Project, options: DatabaseOptions) {
    this.#project = project;
    this.#options = options;
    this.#target = new Target(new GelArguments(options.connection ?? [], process.cwd()), { waits: false });
    this.#notices = new Notices(options.runs.events);
    this.#reader = new VersionReader(this.#target);
  }

  /** Follows the project as it now stands, with these of its rules, and returns the tasks for it. */
  async adopt(project: Project, rules: Rule[]): Promise<Task[]> {
    [this.#project, this.#rules] = [project, rules];
    this.#followSetting();
    // These rules run for what changes from now on, so the first look comes before the project is announced.
    if (this.#hasReadingRules) await this.look();
    this.#pollSoon();
    const tasks: Task[] = [];
    try {
      if (this.#migrateTask) tasks.push(this.#asMigration(this.#migrateTask));
    } catch (error) {
      this.#notices.report("migrate", error);
    }
    if (this.#syncer) tasks.push(this.#asSync(this.#syncer));
    return tasks;
  }

  /** Whether a watcher has any reason to look. */
  get isInUse(): boolean {
    return this.#hasReadingRules || this.#migrateTask !== undefined || this.#syncer !== undefined;
  }

  /** It is read from the state folder each time, since `undo` and `reset` run in other processes. */
  get undoState(): UndoState | undefined {
    const branch = this.#reader.lastVisited;
    const dump = branch && listDumps(this.#project.root, branch)[0];
    if (!dump) return undefined;
    return { dump: dump.file, restored: MigrationRecord.of(this.#context(this.#options.signal), branch).read().undone };
  }

  /** The database's state at some moment after the call. */
  look(): Promise<DatabaseState> {
    this.#nextLook ??= this.#looking.then(() => {
      this.#nextLook = undefined;
      return this.#lookNow();
    });
    this.#looking = this.#nextLook.catch(() => {});
    return this.#nextLook;
  }

  /** Takes our error out of the database. The pool must still be open. */
  async close(): Promise<void> {
    clearTimeout(this.#pollTimer);
    this.#headWatch?.[Symbol.dispose]();
    this.#reader.close();
    const context = this.#context(AbortSignal.timeout(CLEAR_ERROR_TIMEOUT_MS));
    await this.#forcedError?.clear(context).catch((error) => this.#notices.report("server", error));
  }

  get #hasReadingRules(): boolean {
    return this.#rules.some(readsDatabase);
  }

  #followSetting(): void {
    const { root, settings } = this.#project;
    const isWanted = settings.followGit && this.#migrateTask !== undefined;
    if (isWanted === (this.#headWatch !== undefined)) return;
    this.#headWatch?.[Symbol.dispose]();
    this.#gitBranch = namedGitBranch(root);
    this.#headWatch = isWanted ? watchHead(root, () => this.#lookAtGit()) : undefined;
    if (!isWanted || followsGit(this.#context(this.#options.signal), this.#target)) return;
    const message =
      "Git is not followed, since a flag or a variable such as GEL_BRANCH or GEL_DSN says where to connect.";
    this.#options.runs.events.notice("warning", "git-not-followed", message);
  }

  /** A switch to a git branch with the same schema changes no file of the migration's, and still has to be followed. */
  #lookAtGit(): void {
    const branch = this.#headWatch && namedGitBranch(this.#project.root);
    if (branch === undefined || branch === this.#gitBranch) return;
    this.#gitBranch = branch;
    this.#options.onDue?.("migrate", "change");
  }

  #pollSoon(): void {
    clearTimeout(this.#pollTimer);
    if (!this.isInUse) this.#reader.close();
    else if (!this.#options.signal.aborted)
      this.#pollTimer = setTimeout(() => this.look().then(() => this.#pollSoon()), POLL_MS);
  }

  async #lookNow(): Promise<DatabaseState> {
    const { signal, onLook, onSettingChanged, onSwitched } = this.#options;
    const context = this.#context(signal);
    const readSettings = async (connection: Connection): Promise<void> =>
      onSettingChanged?.(await this.#settings.poll(context, connection));
    const watchesSettings = this.#rules.some(({ gelConfig }) => gelConfig.length > 0);
    this.#lookAtGit();
    if (this.#migrateTask?.lookAtGit(this.#project)) this.#options.onDue?.("migrate", "change");
    // A new work tree has no database until the migration has linked it.
    if (this.#migrateTask && (await linkToBorrow(context, this.#target))) return { obstacle: NOT_LINKED };
    let state: DatabaseState;
    try {
      const version = await this.#read(context, watchesSettings ? readSettings : undefined);
      const { branch } = this.#reader;
      state = { version, branch };
      if (this.#project.settings.followGit && branch !== (this.#branch ?? branch)) onSwitched?.();
      this.#branch = branch;
      this.#notices.resolve("server");
      if (this.#reader.askedGel) await this.#forcedError?.restore(context);
    } catch (error) {
      if (signal.aborted) return { obstacle: { summary: "stopped", diagnostics: [] } };
      state = { obstacle: this.#notices.report("server", error).obstacle };
    }
    onLook?.(state);
    return state;
  }

  /** The branch is away for a moment while a `reset` or an `undo` replaces it, which is no fault to report. */
  async #read(context: Context, alsoAsk?: (connection: Connection) => Promise<void>): Promise<string> {
    for (const end = performance.now() + SWAP_PATIENCE_MS; ; await Bun.sleep(SWAP_RECHECK_MS)) {
      const wasLocked = isDatabaseLocked(context);
      try {
        return await this.#reader.read(context, alsoAsk);
      } catch (error) {
        if (!(wasLocked || isDatabaseLocked(context)) || context.signal.aborted || performance.now() > end) throw error;
      }
    }
  }

  #asMigration(migrateTask: MigrateTask): Task {
    const { schemaDir, settings, text } = this.#project;
    const run = async (trigger: Trigger, task: TaskContext): ReturnType<Task["run"]> => {
      const outcome = await migrateTask.run(this.#contextOf("migrate", trigger, task), trigger, task);
      const { left } = migrateTask;
      if (left) this.#reader.learn(left.address, left.history);
      await task.collectChanges();
      // The version that it has made itself is no reason for another run.
      if (left) task.snapshot.databaseVersionOfRun = versionOf(left.address, left.history);
      if (left?.step) task.narrowTo(left.step);
      return outcome;
    };
    return {
      ...this.#task("migrate", (name) => !name.startsWith("config.")),
      ...schemaGlobs(this.#project),
      stage: Stage.Migration,
      readsDatabase: true,
      revision: JSON.stringify([schemaDir, settings.dataLoss, settings.followGit, this.#scriptsOf("migration.apply")]),
      limits: text,
      accept: () => migrateTask.accept(this.#project),
      prepare: async (edit) => (edit === "new" ? { cause: "start" } : undefined),
      run,
    };
  }

  #asSync(syncer: Syncer): Task {
    return {
      ...this.#task("sync", (name) => name.startsWith("config.")),
      essential: true,
      globs: [fileGlob(LOCAL_CONFIG)],
      stage: Stage.Rule,
      revision: JSON.stringify(this.#scriptsOf("config.update")),
      prepare: async () => (syncer.hasBegun ? undefined : { cause: "start" }),
      run: (trigger, task) => syncer.attempt(this.#contextOf("sync", trigger, task)).finally(task.collectChanges),
    };
  }

  /** They are part of a task's revision, so that fixing a hook that failed makes the task run again. */
  #scriptsOf(event: HookEvent): (string | undefined)[] {
    return [...sequence(event, "before"), ...sequence(event, "after")].map((name) => this.#project.hooks[name]);
  }

  #task(
    name: "migrate" | "sync",
    runsHook: (name: string) => boolean,
  ): Omit<Task, "globs" | "stage" | "revision" | "run"> {
    const sources = [this.#project.hooks, ...(this.#options.extraHooks ?? [])];
    return {
      id: name,
      name,
      kind: name,
      hooks: HOOK_NAMES.filter((hook) => runsHook(hook) && sources.some((hooks) => hook in hooks)),
      debounceMs: Math.max(this.#project.settings.debounceMs, LEAST_DEBOUNCE_MS),
      onBusy: "queue",
      retry: BACK_OFF,
      takesSlot: false,
    };
  }

  #contextOf(task: string, { cause, paths, databaseChanged }: Trigger, { signal }: TaskContext): Context {
    return { ...this.#context(signal), task, cause, paths, schemaChanged: databaseChanged };
  }

  #context(signal: AbortSignal): Context {
    const { runs, extraHooks = [] } = this.#options;
    const skipHooks = skipsHooksByEnvironment() || this.#options.skipHooks || this.#target.args.namesTarget;
    const project = this.#project;
    const place: Context["place"] = async (_role, name) => ({ terminal: runs.terminal(name) });
    return { project, extraHooks, skipHooks, cwd: project.root, runs, cause: "start", signal, place };
  }
}
