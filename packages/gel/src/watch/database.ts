import { fileGlob, type HookEvent, type Hooks, type Project, UserError } from "@gel-watch/config";
import { type Outcome, type Runs, Stage, type Task, type TaskContext, type Trigger } from "@gel-watch/engine";
import { GelArguments } from "../cli/arguments.ts";
import { Gel } from "../cli/gel.ts";
import { checkCanSync } from "../cli/project-info.ts";
import { Target } from "../client/target.ts";
import type { Context } from "../context.ts";
import { sequence } from "../hooks/sequences.ts";
import { Guard } from "../migration/guard.ts";
import { Migrator } from "../migration/migrator.ts";
import { schemaTarget } from "../schema/target.ts";
import { ForcedError } from "./forced-error.ts";
import { BACK_OFF } from "./retry-notices.ts";
import { POLL_MS, SettingsPoller } from "./settings-poller.ts";
import { LOCAL_CONFIG, Syncer } from "./syncer.ts";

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
  /** Whether the user can answer with a key. */
  hasKeys: boolean;
  extraHooks: Hooks[];
  skipHooks: boolean;
  signal: AbortSignal;
  /** A setting that these rules watch has changed. */
  onSettingChanged(rules: string[]): void;
}

/** All that a watcher does with the database: `--migrate`, `--sync` and `gel-config` rules. */
export class Database {
  /** The instance and branch that `--migrate` is tied to, as far as they have names. */
  linked = "";
  readonly #options: DatabaseOptions;
  readonly #target: Target;
  #project: Project;
  #forcedError?: ForcedError;
  #migrator?: Migrator;
  #syncer?: Syncer;
  #poller?: SettingsPoller;
  #polled = Promise.resolve();
  #pollTimer?: Timer;

  /** Throws a `UserError` if `gel` cannot be used as the options ask. */
  static async open(project: Project, options: DatabaseOptions): Promise<Database> {
    const database = new Database(project, options);
    const { runs, migrate, sync, forceDatabaseError, hasKeys, signal } = options;
    const { events } = runs;
    if (!migrate && !sync) return database;
    if (migrate) schemaTarget(project);
    const [context, target] = [database.#context(signal), database.#target];
    const address = await target.resolve(context);
    if (sync) await checkCanSync(new Gel(context));
    database.linked = [address.instance, address.branch && `branch ${address.branch}`].filter(Boolean).join(", ");
    const forcedError = forceDatabaseError ? new ForcedError(target, address) : undefined;
    database.#forcedError = forcedError;
    if (sync) database.#syncer = new Syncer(events, forcedError);
    if (migrate) {
      const howToAccept = `${hasKeys ? "Press y or run" : "Run"} \`gel-watch accept\` to apply it, or change the schema back.`;
      database.#migrator = new Migrator({
        events,
        target,
        howToAccept,
        guard: new Guard(project.root, address),
        forcedError,
      });
    }
    return database;
  }

  private constructor(project: Project, options: DatabaseOptions) {
    this.#project = project;
    this.#options = options;
    this.#target = new Target(new GelArguments(options.connection, process.cwd()), { waits: false });
  }

  /** Follows the project as it now stands, and returns the tasks for it. */
  async adopt(project: Project): Promise<Task[]> {
    this.#project = project;
    // The values are read before the project is announced, since any change after that has to be seen.
    await this.#pollSettings();
    const tasks: Task[] = [];
    try {
      if (this.#migrator) tasks.push(this.#migrateTask(this.#migrator));
    } catch (error) {
      this.#report(error);
    }
    if (this.#syncer) tasks.push(this.#syncTask(this.#syncer));
    return tasks;
  }

  /** Takes our error out of the database. The pool must still be open. */
  async close(): Promise<void> {
    this.#poller?.disconnect();
    try {
      await this.#forcedError?.clear(this.#context(AbortSignal.timeout(CLEAR_ERROR_TIMEOUT_MS)));
    } catch (error) {
      this.#report(error);
    }
  }

  /** Polls the settings of `gel-config` rules now, and again and again for as long as there are any. */
  #pollSettings(): Promise<void> {
    const { runs, signal, onSettingChanged } = this.#options;
    this.#polled = this.#polled.then(async () => {
      clearTimeout(this.#pollTimer);
      if (signal.aborted || this.#project.rules.every(({ gelConfig }) => gelConfig.length === 0)) {
        return this.#poller?.disconnect();
      }
      this.#poller ??= new SettingsPoller(runs.events, this.#target, this.#forcedError);
      onSettingChanged(await this.#poller.poll(this.#context(signal)));
      this.#pollTimer = setTimeout(() => this.#pollSettings(), POLL_MS);
    });
    return this.#polled;
  }

  #migrateTask(migrator: Migrator): Task {
    const { schemaDir, settings } = this.#project;
    return {
      ...this.#task("migrate", async (context, { cause, paths, everything }, { gitIsWriting }) => {
        const onlyMigrationFiles =
          cause === "change" && !everything && paths.length > 0 && paths.every((path) => path.endsWith(".edgeql"));
        return migrator.attempt(context, await this.#target.resolve(context, true), {
          onlyMigrationFiles,
          gitIsWriting,
        });
      }),
      ...schemaTarget(this.#project),
      stage: Stage.Migration,
      accept: () => migrator.accept(this.#project),
      revision: JSON.stringify([schemaDir, settings.dataLoss, this.#scriptsOf("migration.apply")]),
      prepare: async (edit) => (edit === "new" ? { cause: "start" } : undefined),
    };
  }

  #syncTask(syncer: Syncer): Task {
    return {
      ...this.#task("sync", (context) => syncer.attempt(context)),
      essential: true,
      globs: [fileGlob(LOCAL_CONFIG)],
      stage: Stage.Rule,
      revision: JSON.stringify(this.#scriptsOf("config.update")),
      prepare: async () => (syncer.hasBegun ? undefined : { cause: "start" }),
    };
  }

  /** They are part of a task's revision, so that mending a hook that failed makes the task run again. */
  #scriptsOf(event: HookEvent): (string | undefined)[] {
    return [...sequence(event, "before"), ...sequence(event, "after")].map((name) => this.#project.hooks[name]);
  }

  #task(
    name: string,
    attempt: (context: Context, trigger: Trigger, task: TaskContext) => Promise<Outcome>,
  ): Omit<Task, "globs" | "stage" | "revision"> {
    return {
      id: name,
      name,
      debounceMs: Math.max(this.#project.settings.debounceMs, LEAST_DEBOUNCE_MS),
      onBusy: "queue",
      retry: BACK_OFF,
      takesSlot: false,
      run: async (trigger, task) => {
        try {
          return await attempt(
            { ...this.#context(task.signal), cause: trigger.cause, paths: trigger.paths },
            trigger,
            task,
          );
        } catch (error) {
          if (!task.signal.aborted) this.#report(error);
          return task.signal.aborted ? "interrupted" : "failed";
        } finally {
          await task.collectChanges();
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
