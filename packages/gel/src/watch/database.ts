import { fileGlob, type Hooks, type Project, type Target, UserError } from "@gel-watch/config";
import { type Outcome, type Runs, Stage, type Task } from "@gel-watch/engine";
import { Gel } from "../cli/gel.ts";
import { linkInForce } from "../cli/project-info.ts";
import type { Context } from "../context.ts";
import { DatabaseError } from "./database-error.ts";
import { Guard } from "./guard.ts";
import { Migrator } from "./migrator.ts";
import { BACK_OFF } from "./retry-notices.ts";
import { schemaTarget } from "./schema-text.ts";
import { POLL_MS, SettingsPoller } from "./settings-poller.ts";
import { LOCAL_CONFIG, Syncer } from "./syncer.ts";
import { WatchTarget } from "./target.ts";

/** How long an exit waits for the database to forget our error. */
const CLEAR_ERROR_TIMEOUT_MS = 5000;
/** Whatever the rules' debounce is: in dev mode, a schema read between an editor's truncate and its write drops every type. */
const LEAST_DEBOUNCE_MS = 100;

export interface DatabaseOptions {
  runs: Runs;
  /** The user's connection flags for `gel`. */
  connection: string[];
  migrate: boolean;
  sync: boolean;
  forceDatabaseError: boolean;
  extraHooks: Hooks[];
  skipHooks: boolean;
  signal: AbortSignal;
  /** A setting that these rules watch has changed. */
  onSettingChanged(rules: string[]): void;
}

/** All that a watcher does with the database: `--migrate`, `--sync` and `gel-config` rules. */
export class Database {
  /** The instance and branch that `--migrate` is tied to, as far as the project names them. */
  linked = "";
  readonly #options: DatabaseOptions;
  readonly #target: WatchTarget;
  #project: Project;
  #error?: DatabaseError;
  #migrator?: Migrator;
  #syncer?: Syncer;
  #poller?: SettingsPoller;
  #polled = Promise.resolve();
  #pollTimer?: Timer;

  /** Throws a `UserError` if `gel` cannot be used as the options ask. */
  static async open(project: Project, options: DatabaseOptions): Promise<Database> {
    const database = new Database(project, options);
    const { runs, migrate, sync, forceDatabaseError, signal } = options;
    if (!migrate && !sync) return database;
    if (migrate) schemaTarget(project);
    const gel = new Gel(database.#context(signal));
    const target = database.#target;
    const link = await linkInForce(gel, project, target.args);
    database.linked = [link.instance, link.branch].filter(Boolean).join(", branch ");
    database.#error = forceDatabaseError ? new DatabaseError(target.pinned(link)) : undefined;
    await database.#error?.apply(gel);
    if (migrate) database.#migrator = new Migrator(runs.events, target, new Guard(project.root, link), database.#error);
    if (sync) database.#syncer = new Syncer(runs.events, database.#error);
    return database;
  }

  private constructor(project: Project, options: DatabaseOptions) {
    this.#project = project;
    this.#options = options;
    this.#target = new WatchTarget(options.connection);
  }

  /** Follows the project as it now stands, and returns the tasks for it. */
  async adopt(project: Project): Promise<Task[]> {
    this.#project = project;
    // The values are read before the project is announced, since any change after that has to be seen.
    await this.#pollSettings();
    const tasks: Task[] = [];
    try {
      if (this.#migrator) tasks.push(this.#task("migrate", Stage.Migration, schemaTarget(project), this.#migrator));
    } catch (error) {
      this.#report(error);
    }
    if (this.#syncer) {
      tasks.push(this.#task("sync", Stage.Rule, { essential: true, globs: [fileGlob(LOCAL_CONFIG)] }, this.#syncer));
    }
    return tasks;
  }

  /** Takes our error out of the database. The pool must still be open. */
  async close(): Promise<void> {
    if (!this.#error) return;
    this.#error.wanted = undefined;
    try {
      await this.#error.apply(new Gel(this.#context(AbortSignal.timeout(CLEAR_ERROR_TIMEOUT_MS))));
    } catch (error) {
      this.#report(error);
    }
  }

  /** Polls the settings of `gel-config` rules now, and again and again for as long as there are any. */
  #pollSettings(): Promise<void> {
    const { runs, signal, onSettingChanged } = this.#options;
    this.#polled = this.#polled.then(async () => {
      clearTimeout(this.#pollTimer);
      if (signal.aborted || this.#project.rules.every(({ gelConfig }) => gelConfig.length === 0)) return;
      this.#poller ??= new SettingsPoller(runs.events, this.#target.probe, this.#error);
      onSettingChanged(await this.#poller.poll(this.#context(signal)));
      this.#pollTimer = setTimeout(() => this.#pollSettings(), POLL_MS);
    });
    return this.#polled;
  }

  #task(
    name: string,
    stage: Stage,
    target: Target,
    worker: { attempt(context: Context, gitIsWriting: () => boolean): Promise<Outcome> },
  ): Task {
    return {
      ...target,
      id: name,
      name,
      revision: target.globs.map(({ source }) => source).join(),
      stage,
      debounceMs: Math.max(this.#project.settings.debounceMs, LEAST_DEBOUNCE_MS),
      onBusy: "queue",
      retry: BACK_OFF,
      takesSlot: false,
      prepare: async (edit) => (edit === "new" ? { cause: "start" } : undefined),
      run: async ({ cause, paths }, { signal, settle, gitIsWriting }) => {
        try {
          return await worker.attempt({ ...this.#context(signal), cause, paths }, gitIsWriting);
        } catch (error) {
          if (!signal.aborted) this.#report(error);
          return signal.aborted ? "interrupted" : "failed";
        } finally {
          await settle();
        }
      },
    };
  }

  #context(signal: AbortSignal): Context {
    const { runs, extraHooks } = this.#options;
    const skipHooks = this.#options.skipHooks || this.#target.args.namesTarget;
    const project = this.#project;
    const place: Context["place"] = async (_role, name) => ({ terminal: runs.terminal(name) });
    return { project, extraHooks, skipHooks, cwd: project.root, runs, cause: "start", signal, place };
  }

  /** What was right at the start can be undone while watching. */
  #report(error: unknown): void {
    if (!(error instanceof UserError)) throw error;
    this.#options.runs.events.notice("error", "gel-failed", error.message);
  }
}
