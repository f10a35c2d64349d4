import type { Overrides, Project } from "@gel-watch/config";
import { readsDatabase } from "@gel-watch/config";
import type { RuleChoice, Runs } from "@gel-watch/engine";
import { WatchSession } from "@gel-watch/engine";
import type { StopReason, UndoState } from "@gel-watch/events";
import { withoutSecrets } from "@gel-watch/events";
import type { Database, DatabaseSettings } from "@gel-watch/gel";
import { FeedHub } from "./feed.ts";
import type { FeedServer, ServeOptions } from "./serve.ts";
import { openSocket } from "./socket/listener.ts";

export interface WatchOptions {
  project: Project;
  /** They beat the manifest's settings, on a reload too. */
  overrides: Overrides;
  choice: RuleChoice;
  runs: Runs;
  signal: AbortSignal;
  database: DatabaseSettings;
  /** Set to serve the feed and the dashboard over HTTP. */
  serve?: Pick<ServeOptions, "port" | "host" | "allowedOrigins">;
  /** Called with the project at the start and after each reload. */
  onProject(project: Project): void;
  /** Called before `ready` under `migrate`, with the instance and the branch as far as they have names. */
  onLinked(names: string): void;
  onProgress(folders: number): void;
  /** Watching cannot go on. A notice has said why. */
  onFatal(): void;
}

export interface ProjectWatch {
  /** Its `start` begins the watching. */
  session: WatchSession;
  server?: FeedServer;
  /** Ends every run. With a reason, `stopped` is the last event. */
  close(reason?: StopReason): Promise<void>;
}

/** Builds a watcher: the session, the database where it is needed, the feed, the owner's socket and the HTTP server. */
export async function watchProject(options: WatchOptions): Promise<ProjectWatch> {
  const { project, choice, runs, signal, database: settings } = options;
  const { events, pool } = runs;
  let database: Database | undefined;

  /** Plain rules need no Gel, and do not pay for loading it. */
  async function openDatabase(current: Project): Promise<Database> {
    const opened = await (await import("@gel-watch/gel")).Database.open(current, {
      ...settings,
      runs,
      signal,
      onLook: (state) => session.noteDatabase(state),
      onDue: (task, cause) => session.triggerTasks([task], cause),
      onSwitched: () => session.restartServices(),
      onSettingChanged: (rules) => session.trigger(rules, "change"),
    });
    if (settings.migrate) options.onLinked(opened.linked);
    return opened;
  }

  const session: WatchSession = new WatchSession({
    ...options,
    async adopt(current) {
      options.onProject(current);
      const rules = current.rules.filter((rule) => choice.includes(rule));
      if (settings.migrate || settings.sync || rules.some(readsDatabase)) database ??= await openDatabase(current);
      return database?.adopt(current, rules) ?? [];
    },
    lookAtDatabase: async () => void (database?.isInUse && (await database.look())),
  });
  const parts = { root: project.root, events, session, feed: new FeedHub() };
  const undoState = (): UndoState | undefined => database?.undoState;
  const server = options.serve && (await import("./serve.ts")).serve({ ...parts, ...options.serve, runs, undoState });
  events.add(withoutSecrets(parts.feed, () => server?.token ?? process.env.GEL_WATCH_TOKEN));
  const closeSocket = await openSocket(parts);

  async function close(reason?: StopReason): Promise<void> {
    closeSocket();
    // The session stops services in their order, and clearing `force_database_error` runs `gel`. So the pool closes last.
    await Promise.all([session.close().then(() => database?.close()), pool.endBackground()]);
    await pool.close();
    if (reason) events.emit({ type: "stopped", reason });
    await parts.feed.close();
    await server?.close();
  }
  return { session, server, close };
}
