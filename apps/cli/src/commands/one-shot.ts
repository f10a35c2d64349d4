import { relative, resolve } from "node:path";
import { isatty } from "node:tty";
import {
  didYouMean,
  emptyProject,
  findRoot,
  HOOK_EVENTS,
  HOOK_NAMES,
  isHookName,
  loadProject,
  type Project,
  projectsBelow,
  UserError,
} from "@gel-watch/config";
import * as gel from "@gel-watch/gel";
import type { Request } from "@gel-watch/runner";
import { confirmation } from "../console/question.ts";
import { type Flags, overridesOf, startFolder } from "../flags.ts";
import { hookOptions } from "../hook-options.ts";
import { createPlainDisplay } from "../output/display.ts";
import { printProblems } from "../output/problems.ts";
import { terminalSize } from "../output/terminal.ts";
import { writer } from "../output/writer.ts";
import { createRuntime } from "../runtime.ts";

/** `migrate`, `migration apply`, `branch …` and `project init`. Returns the exit status. */
export async function gelCommand(words: string[], flags: Flags, args: string[]): Promise<number> {
  const load = (folder = startFolder(flags)): Promise<Project> => loadProject(folder, overridesOf(flags));
  if (words[0] === "branch") {
    return withContext(flags, await load(), (context) => gel.branch(context, words[1] as gel.BranchVerb, args));
  }
  if (words[0] !== "project") {
    return withContext(flags, await load(), (context) =>
      gel.migrate(context, words, args, confirmation(context.signal)),
    );
  }

  const folder = gel.initFolder(args, resolve(startFolder(flags)));
  const isNew = findRoot(folder).root === undefined;
  const below = isNew && projectsBelow(relative(".", folder) || ".");
  if (below)
    printProblems("warning", [{ message: "there is no gel.toml here, so this starts a new project", remedy: below }]);
  const project = isNew ? await emptyProject(folder, overridesOf(flags)) : await load(folder);
  return withContext(flags, project, (context) => gel.projectInit(context, args, () => load(folder)));
}

/** `hook NAME` and `hook EVENT -- CMD…`. Returns the exit status. */
export async function hook(flags: Flags, [name = "", ...command]: string[]): Promise<number> {
  const event = HOOK_EVENTS.find((known) => known === name);
  const load = (): Promise<Project> => loadProject(startFolder(flags), overridesOf(flags));
  if (event && command.length > 0) {
    return withContext(flags, await load(), (context) => gel.wrapCommand(context, event, command));
  }
  if (!isHookName(name) || command.length > 0) throw misuse(name, command);
  return withContext(flags, await load(), async (context) => {
    const status = await gel.runHook(context, name);
    const note = context.skipHooks ? "hooks are being skipped" : `${context.project.manifest} has no such hook`;
    if (status === undefined && !flags.quiet) writer.write(2, `${name}: nothing to run, since ${note}\n`);
    return status ?? 0;
  });
}

function misuse(name: string, command: string[]): UserError {
  const meant = didYouMean(name, command.length > 0 ? HOOK_EVENTS : HOOK_NAMES);
  return new UserError({
    message: `"${name}" is not ${command.length > 0 ? "an event" : "a hook"}${meant}`,
    remedy: "Run one hook with `hook schema.update.after`, or a whole sequence with `hook schema.update -- COMMAND`.",
  });
}

/** Gives a process a terminal on each stream on which we have one, so that its colours and its redirections both work. */
function terminalsLikeOurs(): Pick<Request, "terminal" | "terminalFor"> {
  const [stdout, stderr] = [isatty(1), isatty(2)];
  if (!stdout && !stderr) return {};
  return { terminal: terminalSize(), terminalFor: stdout && stderr ? undefined : stdout ? "stdout" : "stderr" };
}

export async function withContext(
  flags: Flags,
  project: Project,
  work: (context: gel.Context) => Promise<number>,
): Promise<number> {
  printProblems("warning", project.warnings);
  const options = await hookOptions(flags);
  const { runs, display, logfile, shutdown } = createRuntime(createPlainDisplay(flags));
  logfile.configure(project);
  display.setRoot?.(project.root);

  const place: gel.Context["place"] = async (role) => {
    // The process is about to share our terminal, so all that we have said must be there first.
    await writer.flush();
    if (flags.json) return { attach: { inherit: [] } };
    if (role === "gel") return { attach: { inherit: ["stdout"] } };
    // A hook's output has to be read, unless nothing looks for errors in it and no logfile wants it.
    const isRead = role === "hook" && (logfile.path !== undefined || project.settings.errorPattern !== false);
    return isRead ? { attach: { inherit: [] }, ...terminalsLikeOurs() } : { attach: { inherit: ["stdout", "stderr"] } };
  };
  const { signal } = shutdown;
  try {
    const status = await work({
      project,
      ...options,
      cwd: resolve(startFolder(flags)),
      runs,
      cause: "manual",
      signal,
      place,
    });
    if (!signal.aborted) return status;
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    await runs.pool.close();
  }
  return (await shutdown.requested).status;
}
