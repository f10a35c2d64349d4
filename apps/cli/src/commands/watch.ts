import { isatty } from "node:tty";
import type { Project } from "@gel-watch/config";
import { RuleChoice } from "@gel-watch/engine";
import { UserError } from "@gel-watch/problems";
import { watchProject } from "@gel-watch/server";
import { connectionArguments } from "../arguments/options.ts";
import { openConsole } from "../console/console.ts";
import type { Flags } from "../flags.ts";
import { hookOptions, overridesOf, projectOf } from "../flags.ts";
import { createDisplay } from "../output/display.ts";
import { linksToParent, watchParent } from "../process/parent.ts";
import { checkRuleNames } from "../rule-names.ts";
import { createRuntime } from "../runtime.ts";

/** Watches until told to stop. Returns the exit status. */
export async function watch(flags: Flags): Promise<number> {
  const parents = flags.exitWithParent === false ? [] : linksToParent();
  const runtime = createRuntime(createDisplay(flags));
  const { runs, display, logfile, shutdown } = runtime;
  const project = await projectOf(flags);
  const choice = new RuleChoice(flags.only, flags.except);
  checkPurpose(project, flags, choice);
  const { migrate, sync, forceDatabaseError, port, host, allowOrigin: allowedOrigins = [] } = flags;
  const hasScreen = !flags.json && isatty(1);
  if (migrate) display.view?.expect(Object.keys(project.hooks).filter((name) => /^(schema|migration)/.test(name)));

  const { session, server, close } = await watchProject({
    project,
    overrides: overridesOf(flags),
    choice,
    runs,
    signal: shutdown.signal,
    database: {
      migrate,
      sync,
      forceDatabaseError,
      connection: connectionArguments(flags),
      hasKeys: hasScreen && isatty(0),
      ...(await hookOptions(flags)),
    },
    serve: flags.serve ? { port, host, allowedOrigins } : undefined,
    onProject: (current) => logfile.configure(current),
    onLinked(names) {
      if (!flags.quiet)
        display.banner.push(`migrating ${project.schemaDir}${names && ` to ${names}`} on each save, in dev mode`);
    },
    onProgress: (folders) => terminal?.showProgress(folders),
    onFatal: () => shutdown.request("error", 1),
  });
  if (server) {
    logfile.token = server.token;
    display.showAddresses?.(server);
  }
  const terminal = hasScreen ? openConsole(session, runtime, flags.quiet === true) : undefined;
  try {
    await Promise.race([session.start(), shutdown.requested]);
    watchParent(parents, () => shutdown.request("parent-exited", 0));
    return (await shutdown.requested).status;
  } finally {
    terminal?.close();
    await close(shutdown.signal.aborted ? (await shutdown.requested).reason : undefined);
    await logfile.flush(shutdown.signal.aborted);
  }
}

function checkPurpose({ rules, manifest, warnings }: Project, flags: Flags, choice: RuleChoice): void {
  if (flags.forceDatabaseError && !flags.migrate) {
    throw new UserError({ message: "--force-database-error shows a migration's error", remedy: "Add --migrate." });
  }
  if (flags.followGit && !flags.migrate) {
    throw new UserError({ message: "--follow-git switches the branch that is migrated", remedy: "Add --migrate." });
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
