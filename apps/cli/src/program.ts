import { nearest } from "@gel-watch/config";
import { Command, type Option } from "commander";
import { description, version } from "../../../package.json";
import { watch } from "./commands/watch.ts";
import { directoryFlag, type Flags, outputFlags, watchFlags } from "./flags.ts";
import { writer } from "./output/writer.ts";
import { UsageError } from "./usage-error.ts";

/** The command line. Each command hands its exit status to `finish`; all but `watch` are loaded when asked for. */
export function createProgram(finish: (status: number) => void): Command {
  const program = new Command("gel-watch")
    .description(`${description}.\nWith no command, it watches the project that holds the current folder.`)
    .usage("[options] [command]")
    .version(version, "-V, --version", "print the version")
    .helpOption("-h, --help", "print this help")
    .helpCommand("help [command]", "print a command's help")
    .enablePositionalOptions()
    .showHelpAfterError("  Add --help to see what this command takes.")
    .configureOutput({ writeOut: (text) => writer.write(1, text), writeErr: (text) => writer.write(2, text) })
    .exitOverride();

  function define(
    command: Command,
    options: Option[],
    action: (flags: Flags, args: string[]) => Promise<number>,
  ): Command {
    for (const option of [directoryFlag(), ...options]) command.addOption(option);
    return command.action(async () => finish(await action(flagsOf(command), command.args)));
  }

  const watchCommand = program.command("watch").description("watch the project, and run its rules (the default)");
  define(watchCommand, [...outputFlags(), ...watchFlags()], watch);
  define(
    program.command("check").description("validate the manifest, and list its rules and hooks"),
    [],
    async (flags) => (await import("./commands/check.ts")).check(flags),
  ).option("--json", "print the result as JSON");

  return define(program, [...outputFlags(), ...watchFlags()], (flags, [unknown]) => {
    if (unknown === undefined) return watch(flags);
    const meant = nearest(
      unknown,
      program.commands.map((command) => command.name()),
    );
    throw new UsageError(`unknown command "${unknown}"; did you mean "${meant}"?`, "Add --help to see every command.");
  }).allowExcessArguments();
}

/** A flag means the same before a command's name as after it. */
function flagsOf(command: Command | null): Flags {
  if (!command) return {};
  const given = Object.entries(command.opts()).filter(([name]) => command.getOptionValueSource(name) !== "default");
  return { ...flagsOf(command.parent), ...Object.fromEntries(given) };
}
