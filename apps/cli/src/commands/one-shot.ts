import { relative, resolve } from "node:path";
import { isatty } from "node:tty";
import type { Project } from "@gel-watch/config";
import { emptyProject, findRoot, HOOK_EVENTS, HOOK_NAMES, isHookName, projectsBelow } from "@gel-watch/config";
import type { BranchVerb, Context } from "@gel-watch/gel";
import {
  asUserError,
  branch,
  initFolder,
  migrateCommand,
  projectInit,
  runHook,
  skipsHooksByEnvironment,
  wrapCommand,
} from "@gel-watch/gel";
import { didYouMean, UserError } from "@gel-watch/problems";
import type { Request } from "@gel-watch/runner";
import { confirmation } from "../console/question.ts";
import type { Flags } from "../flags.ts";
import { hookOptions, overridesOf, projectOf, startFolder } from "../flags.ts";
import type { Display } from "../output/display.ts";
import { createPlainDisplay } from "../output/display.ts";
import { printProblems } from "../output/problems.ts";
import { terminalSize } from "../output/terminal.ts";
import { writer } from "../output/writer.ts";
import { withRuntime } from "../runtime.ts";

/** `migrate`, `migration apply`, `branch …` and `project init`. Returns the exit status. */
export async function gelCommand(words: string[], flags: Flags, args: string[]): Promise<number> {
  if (words[0] === "branch") return withContext(flags, (context) => branch(context, words[1] as BranchVerb, args));
  if (words[0] !== "project")
    return withContext(flags, (context) => migrateCommand(context, words, args, confirmation(context.signal)));

  const folder = initFolder(args, resolve(startFolder(flags)));
  const isNew = findRoot(folder).root === undefined;
  const below = isNew && projectsBelow(relative(".", folder) || ".");
  if (below)
    printProblems("warning", [{ message: "there is no gel.toml here, so this starts a new project", remedy: below }]);
  const project = isNew ? await emptyProject(folder, overridesOf(flags)) : await projectOf(flags, folder);
  return withContext(flags, (context) => projectInit(context, args, () => projectOf(flags, folder)), project);
}

/** `hook NAME` and `hook EVENT -- CMD…`. Returns the exit status. */
export async function hook(flags: Flags, [name = "", ...command]: string[]): Promise<number> {
  const event = HOOK_EVENTS.find((known) => known === name);
  if (event && command.length > 0) return withContext(flags, (context) => wrapCommand(context, event, command));
  if (!isHookName(name) || command.length > 0) throw misuse(name, command);
  return withContext(flags, async (context) => {
    const status = await runHook(context, name);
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

/** Runs pass their output on as it is, unless a `display` is given for all of it. */
export async function withContext<Result>(
  flags: Flags,
  work: (context: Context) => Promise<Result>,
  loaded?: Project,
  display?: Display,
): Promise<Result | number> {
  const project = loaded ?? (await projectOf(flags));
  const { skipHooks, extraHooks } = await hookOptions(flags);
  const given = {
    project,
    extraHooks,
    skipHooks: skipsHooksByEnvironment() || skipHooks,
    cwd: resolve(startFolder(flags)),
  };
  const place: Context["place"] = async (role) => {
    // The process is about to share our terminal, so all that we have said must be there first.
    await writer.flush();
    if (flags.json || display) return { attach: { inherit: [] } };
    if (role === "gel") return { attach: { inherit: ["stdout"] } };
    // A hook's output has to be read, unless nothing looks for errors in it and no logfile wants it.
    const isRead =
      role === "hook" && (project.settings.logfile !== undefined || project.settings.errorPattern !== false);
    return isRead ? { attach: { inherit: [] }, ...terminalsLikeOurs() } : { attach: { inherit: ["stdout", "stderr"] } };
  };
  return withRuntime(project, display ?? createPlainDisplay(flags), ({ runs, shutdown: { signal } }) =>
    work({ ...given, runs, cause: "manual", signal, place }).catch(asUserError),
  );
}
