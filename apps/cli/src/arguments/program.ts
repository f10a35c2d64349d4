import { didYouMean, UserError } from "@gel-watch/config";
import { Command, CommanderError } from "commander";
import { description, version } from "../../../../package.json";
import type { Flags } from "../flags.ts";
import { writer } from "../output/writer.ts";
import {
  CHECK,
  DATA_LOSS,
  DIRECTORY,
  type FlagOption,
  HOOKS,
  INIT,
  OUTPUT,
  RECORD,
  SLOTS,
  STATUS,
  TAIL,
  toOption,
  UNDO,
  WAIT,
  WATCH,
} from "./options.ts";

type Action = (flags: Flags, args: string[]) => Promise<number>;

const HELP_HINT = "  Add --help to see what this command takes.";

const GEL_COMMANDS: Record<string, string> = {
  migrate: "apply migrations, with hooks",
  "migration apply": "apply migrations, with hooks",
  "branch switch": "switch to another branch, with hooks",
  "branch wipe": "delete all that is in a branch, with hooks",
  "branch merge": "merge a branch into this one, with hooks",
  "branch rebase": "rebase this branch on another, with hooks",
  "project init": "initialise the project and migrate it, with hooks",
};

const GEL_GROUPS: Record<string, string> = {
  migration: "`migration apply` is the same as `migrate`",
  branch: "switch, wipe, merge or rebase, with hooks",
  project: "`project init`, with hooks",
};

/** Reads a command line, and runs the command. Returns its exit status. */
export async function runProgram(args: string[]): Promise<number> {
  let status = 0;
  try {
    await createProgram((result) => (status = result), args).parseAsync(args, { from: "user" });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    return error.exitCode === 0 ? 0 : 2;
  }
  return status;
}

/**
 * Each command hands its exit status to `finish`, and is loaded when asked for. Given the command line, only the commands
 * that it names get their flags, since making those of all would slow every start.
 */
export function createProgram(finish: (status: number) => void, line?: string[]): Command {
  const program = new Command("gel-watch")
    .description(`${description}.\nWith no command, it watches the project that holds the current folder.`)
    .usage("[options] [command]")
    .version(version, "-V, --version", "print the version")
    .helpOption("-h, --help", "print this help")
    .helpCommand("help [command]", "print a command's help")
    .configureHelp({
      subcommandTerm: (command) => `${command.name()} ${command.usage().replace("[options]", "").trim()}`,
    })
    .enablePositionalOptions()
    .showHelpAfterError(HELP_HINT)
    .configureOutput({ writeOut: (text) => writer.write(1, text), writeErr: (text) => writer.write(2, text) })
    .exitOverride();

  function define(command: Command, options: FlagOption[], action: Action): Command {
    const named = command === program || (line?.includes(command.name()) ?? true);
    for (const option of named ? [DIRECTORY, ...options] : []) command.addOption(toOption(option));
    return command.action(async () => finish(await action(flagsOf(command), argumentsOf(command))));
  }
  const add = (usage: string, summary: string, options: FlagOption[], action: Action, parent = program): Command =>
    define(parent.command(usage).description(summary), options, action);
  const watch = async (flags: Flags): Promise<number> => (await import("../commands/watch.ts")).watch(flags);
  const oneShot = (): Promise<typeof import("../commands/one-shot.ts")> => import("../commands/one-shot.ts");

  add("watch", "run rules when files change (the default)", WATCH, watch);
  add("init", "add fitting rules and a hook to the manifest", INIT, async (flags) =>
    (await import("../commands/init.ts")).init(flags),
  );
  add(
    "run [rules...]",
    "run rules once and exit, as in CI or a git hook",
    [...OUTPUT, ...SLOTS],
    async (flags, names) => (await import("../commands/run.ts")).run(flags, names),
  ).option("--changed", "only those whose files or script differ from their last successful run");
  add(
    "wait [rules...]",
    "return when all that is saved has had its runs, and say what is wrong",
    WAIT,
    async (flags, names) => (await import("../commands/wait.ts")).wait(flags, names),
  ).addHelpText(
    "after",
    "\nExit status: 0 if all is well, 1 if something is failed, blocked or held, 124 at the timeout.\nWhere no watcher runs, it does what `run --changed` does.",
  );
  add("status", "say where each rule of the running watcher stands", STATUS, async (flags) =>
    (await import("../commands/status.ts")).status(flags),
  );
  add("explain <path>", "say which rules a file triggers, or why not", [], async (flags, [path = ""]) =>
    (await import("../commands/explain.ts")).explain(flags, path),
  );
  add("check", "validate the manifest, and list what is in it", CHECK, async (flags) =>
    (await import("../commands/check.ts")).check(flags),
  );
  add("tail [url]", "follow the running watcher's output", TAIL, async (flags, [url]) =>
    (await import("../commands/tail.ts")).tail(flags, url),
  );
  add(
    "hook <name> [command...]",
    "run a hook, or hooks around any command",
    [...OUTPUT, ...HOOKS],
    async (flags, args) => (await oneShot()).hook(flags, args),
  )
    .usage("[options] <name> [-- cmd...]")
    .addHelpText(
      "after",
      "\nExamples:\n  gel-watch hook schema.update.after\n  gel-watch hook schema.update -- gel restore dump",
    );

  add("accept", "apply the migration that the running watcher holds, with its losses", STATUS, async (flags) =>
    (await import("../commands/accept.ts")).accept(flags),
  );
  add("undo", "put back the data that a migration dropped", UNDO, async (flags) =>
    (await import("../commands/undo.ts")).undo(flags),
  );

  for (const [name, summary] of Object.entries(GEL_COMMANDS)) {
    const words = name.split(" ");
    const [first = "", second] = words;
    const group = (): Command =>
      program.commands.find((command) => command.name() === first) ??
      program
        .command(first)
        .description(GEL_GROUPS[first] ?? "")
        .showHelpAfterError(`  Only commands with hooks are here. For the others, use \`gel ${first}\` itself.`);
    const run: Action = async (flags, args) => (await oneShot()).gelCommand(words, flags, args);
    const options = [...RECORD, ...HOOKS, ...(first.startsWith("migrat") ? [DATA_LOSS] : [])];
    add(`${second ?? first} [args...]`, summary, options, run, second ? group() : program)
      .showHelpAfterError(HELP_HINT)
      .allowUnknownOption()
      .addHelpText("after", `\nEvery other argument is passed on: see \`gel ${name} --help\`.`);
  }

  const completing = (): Promise<typeof import("../commands/completions.ts")> => import("../commands/completions.ts");
  program
    .command("completions <shell>")
    .description("print completions for bash, zsh or fish")
    .action(async (shell) => finish((await completing()).completions(shell)));
  program
    .command("__complete [words...]", { hidden: true })
    .action(async (words) => finish(await (await completing()).complete(program, words)));

  return define(program, WATCH, (flags, [unknown]) => {
    if (unknown === undefined) return watch(flags);
    const meant = didYouMean(
      unknown,
      program.commands.map((command) => command.name()),
    );
    throw new UserError({
      message: `unknown command "${unknown}"${meant}`,
      remedy: "--help lists the commands, and `gel-watch run NAME` runs a rule.",
    });
  })
    .allowExcessArguments()
    .addHelpText("after", "\nNew here? `gel-watch init` writes the rules for your project.");
}

/** A flag means the same before a command's name as after it. */
function flagsOf(command: Command | null): Flags {
  if (!command) return {};
  const given = Object.entries(command.opts()).filter(([name]) => command.getOptionValueSource(name) !== "default");
  return { ...flagsOf(command.parent), ...Object.fromEntries(given) };
}

/** Commander drops a `--` that no unknown flag comes before. `gel` needs it for a branch whose name starts with a dash. */
function argumentsOf({ args, parent }: Command): string[] {
  const after = process.argv.length - process.argv.indexOf("--", 2) - 1;
  const dropped = parent?.name() === "branch" && after <= args.length && args.at(-after - 1) !== "--";
  return dropped ? args.toSpliced(args.length - after, 0, "--") : args;
}
