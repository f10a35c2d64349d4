import { isatty } from "node:tty";
import { loadProject, type Project, UserError } from "@gel-watch/config";
import { RuleChoice, Session } from "@gel-watch/engine";
import { withoutSecrets } from "@gel-watch/events";
import type { Database } from "@gel-watch/gel";
import type { FeedServer } from "@gel-watch/server";
import { Feed, openSocket } from "@gel-watch/server/socket";
import { type Flags, overridesOf, startFolder } from "../flags.ts";
import { createDisplay } from "../output/display.ts";
import { linksToParent, watchParent } from "../process/parent.ts";
import { checkRuleNames } from "../rule-names.ts";
import { createRuntime, type Runtime } from "../runtime.ts";

/** Watches until told to stop. Returns the exit status. */
export async function watch(flags: Flags): Promise<number> {
  const parents = flags.exitWithParent === false ? [] : linksToParent();
  const runtime = createRuntime(createDisplay(flags));
  const { runs, logfile, shutdown } = runtime;
  const overrides = overridesOf(flags);
  const project = await loadProject(startFolder(flags), overrides);
  const choice = new RuleChoice(flags.only, flags.except);
  checkPurpose(project, flags, choice);

  let database: Database | undefined;
  const session: Session = new Session({
    project,
    overrides,
    runs,
    choice,
    async adopt(current) {
      logfile.configure(current);
      if (needsDatabase(current, flags, choice)) database ??= await openDatabase(current, flags, runtime, session);
      return (
        database?.adopt(
          current,
          current.rules.filter((rule) => choice.includes(rule)),
        ) ?? []
      );
    },
    lookAtDatabase: async () => void (database?.isInUse && (await database.look())),
    onProgress: (folders) => terminal?.showProgress(folders),
    onFatal: () => shutdown.request("error", 1),
  });
  const feed = new Feed();
  runs.events.add(withoutSecrets(feed, () => logfile.token));
  const server = flags.serve ? await startServer(project, flags, runtime, session, feed) : undefined;
  const closeSocket = await openSocket({ root: project.root, events: runs.events, session, feed });
  const interactive = !flags.json && isatty(1) ? await import("../console/console.ts") : undefined;
  const terminal = interactive?.openConsole(session, runtime, flags.quiet === true);
  try {
    await Promise.race([session.start(), shutdown.requested]);
    runs.pool.warm();
    watchParent(parents, () => shutdown.request("parent-exited", 0));
    return (await shutdown.requested).status;
  } finally {
    terminal?.close();
    closeSocket();
    // The database's farewell needs the pool. Without one, background children need not wait their turn.
    await Promise.all([session.close().then(() => database?.close()), database ?? runs.pool.close()]);
    await runs.pool.close();
    if (shutdown.signal.aborted) runs.events.emit({ type: "stopped", reason: (await shutdown.requested).reason });
    await feed.close();
    await server?.close();
  }
}

async function startServer(
  { root }: Project,
  flags: Flags,
  runtime: Runtime,
  session: Session,
  feed: Feed,
): Promise<FeedServer> {
  const { runs, display, logfile } = runtime;
  const server = (await import("@gel-watch/server")).serve({
    root,
    events: runs.events,
    session,
    feed,
    port: flags.port,
    host: flags.host,
    allowedOrigins: flags.allowOrigin ?? [],
    controls: {
      trigger: (rule) => session.trigger([rule]),
      cancel: (run) => runs.cancel(run),
      accept: (run) => session.accept(run),
    },
  });
  logfile.token = server.token;
  display.showAddresses?.(server);
  return server;
}

function checkPurpose({ rules, manifest, warnings }: Project, flags: Flags, choice: RuleChoice): void {
  if (flags.forceDatabaseError && !flags.migrate) {
    throw new UserError({ message: "--force-database-error shows a migration's error", remedy: "Add --migrate." });
  }
  if (!flags.serve && (flags.port ?? flags.host ?? flags.allowOrigin) !== undefined) {
    throw new UserError({ message: "--port, --host and --allow-origin are for the feed", remedy: "Add --serve." });
  }
  checkRuleNames(
    [...(flags.only ?? []), ...(flags.except ?? [])],
    rules.map(({ name }) => name),
  );
  if (rules.some((rule) => choice.includes(rule)) || flags.migrate || flags.sync) return;
  if (rules.length > 0) {
    throw new UserError({ message: "--only and --except leave no rule to watch", remedy: "Leave at least one in." });
  }
  const example = '[[watch]]\nfiles = ["queries/**/*.edgeql"]\nscript = "bunx @gel/generate queries"';
  const remedy = `\`gel-watch init\` adds a rule once there are query files, and --migrate watches the schema. A rule looks like this:\n${example}`;
  throw new UserError({ message: `${manifest} has no rules, so there is nothing to watch`, remedy }, { warnings });
}

function needsDatabase({ rules }: Project, flags: Flags, choice: RuleChoice): boolean {
  if (flags.migrate || flags.sync || flags.extendGelToml) return true;
  return rules.some((rule) => (rule.gelSchema || rule.gelConfig.length > 0) && choice.includes(rule));
}

/** Watch rules need no Gel, and do not pay for loading any of this. */
async function openDatabase(project: Project, flags: Flags, runtime: Runtime, session: Session): Promise<Database> {
  const [{ Database }, { hookOptions }, { connectionArguments }] = await Promise.all([
    import("@gel-watch/gel"),
    import("../hook-options.ts"),
    import("../arguments/options.ts"),
  ]);
  const { migrate = false, sync = false, forceDatabaseError = false } = flags;
  if (migrate) runtime.display.expect(Object.keys(project.hooks).filter((name) => /^(schema|migration)/.test(name)));
  const database = await Database.open(project, {
    runs: runtime.runs,
    signal: runtime.shutdown.signal,
    migrate,
    connection: connectionArguments(flags),
    sync,
    forceDatabaseError,
    hasKeys: !flags.json && isatty(0) && isatty(1),
    ...(await hookOptions(flags)),
    onLook: (state) => session.noteDatabase(state),
    onSettingChanged: (rules) => session.trigger(rules, "change"),
  });
  const where = database.linked && ` to ${database.linked}`;
  if (migrate && !flags.quiet)
    runtime.display.banner.push(`migrating ${project.schemaDir}${where} on each save, in dev mode`);
  return database;
}
