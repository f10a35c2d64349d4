import { didYouMean, UserError } from "@gel-watch/problems";
import type { Option } from "commander";
import { Command, CommanderError } from "commander";
import { description, version } from "../../../../package.json";
import { watch } from "../commands/watch.ts";
import type { Flags } from "../flags.ts";
import { writer } from "../output/writer.ts";
import type { Action, CommandSpec, GroupSpec } from "./commands.ts";
import { COMMANDS } from "./commands.ts";
import { DIRECTORY, WATCH } from "./options.ts";

const HELP_HINT = "  Add --help to see what this command takes.";

/** Reads a command line, and runs the command. Returns its exit status. */
export async function runProgram(args: string[]): Promise<number> {
  let status = 0;
  try {
    await createProgram((result) => (status = result)).parseAsync(args, { from: "user" });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    return error.exitCode === 0 ? 0 : 2;
  }
  return status;
}

/** Each command hands its exit status to `finish`. */
export function createProgram(finish: (status: number) => void): Command {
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

  function define(command: Command, options: Option[], action: Action): Command {
    for (const option of [DIRECTORY, ...options]) command.addOption(option);
    return command.action(async () => finish(await action(flagsOf(command), argumentsOf(command))));
  }

  function add(parent: Command, spec: CommandSpec | GroupSpec): void {
    const command = parent.command(spec.name).description(spec.summary);
    if ("commands" in spec) {
      for (const inner of spec.commands) add(command, inner);
      // This comes second, since a command that is added inherits the hint that its parent has then.
      command.showHelpAfterError(`  For gel's other commands, use \`gel ${spec.name}\` itself.`);
      return;
    }
    define(command, spec.options, spec.run).allowUnknownOption(spec.passesOn === true);
    if (spec.operands) command.arguments(spec.operands);
    if (spec.usage) command.usage(spec.usage);
    if (spec.notes) command.addHelpText("after", `\n${spec.notes}`);
  }

  for (const spec of COMMANDS) add(program, spec);
  addCompletions(program, finish);

  return define(program, WATCH, (flags, [unknown]) => {
    if (unknown === undefined) return watch(flags);
    const meant = didYouMean(unknown, [...COMMANDS.map(({ name }) => name), "completions"]);
    throw new UserError({
      message: `unknown command "${unknown}"${meant}`,
      remedy: "--help lists the commands, and `gel-watch run NAME` runs a rule.",
    });
  })
    .allowExcessArguments()
    .addHelpText("after", "\nNew here? `gel-watch init` writes the rules for your project.");
}

function addCompletions(program: Command, finish: (status: number) => void): void {
  const completing = (): Promise<typeof import("../commands/completions.ts")> => import("../commands/completions.ts");
  program
    .command("completions <shell>")
    .description("print completions for bash, zsh or fish")
    .action(async (shell) => finish((await completing()).completions(shell)));
  program
    .command("__complete [words...]", { hidden: true })
    .action(async (words) => finish(await (await completing()).complete(program, words)));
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
