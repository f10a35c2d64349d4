import type { Option } from "commander";
import { watch } from "../commands/watch.ts";
import type { Flags } from "../flags.ts";
import {
  ASKING,
  CHECK,
  DATA_LOSS,
  HOOKS,
  INIT,
  OUTPUT,
  RECORD,
  RUN,
  STATUS,
  TAIL,
  UNDO,
  VERIFY,
  WAIT,
  WATCH,
} from "./options.ts";

/** Returns the exit status. */
export type Action = (flags: Flags, args: string[]) => Promise<number>;

export interface CommandSpec {
  name: string;
  /** Such as `[rules...]`. */
  operands?: string;
  /** For the help, where `[options]` and the operands do not say it well. */
  usage?: string;
  summary: string;
  /** The last lines of its help. */
  notes?: string;
  options: Option[];
  /** Flags that it does not know are among its arguments. */
  passesOn?: boolean;
  run: Action;
}

/** A word such as `branch`, which only leads to other commands. */
export interface GroupSpec {
  name: string;
  summary: string;
  commands: CommandSpec[];
}

/** One of gel's own commands, with hooks around it. */
function gelCommand(words: string[], summary: string, options: Option[] = []): CommandSpec {
  return {
    name: words.at(-1) ?? "",
    operands: "[args...]",
    summary: `${summary}, with hooks`,
    notes: `Every other argument is passed on: see \`gel ${words.join(" ")} --help\`.`,
    options: [...RECORD, ...HOOKS, ...options],
    passesOn: true,
    run: async (flags, args) => (await import("../commands/one-shot.ts")).gelCommand(words, flags, args),
  };
}

/** In the order of the help. A command's code is loaded when it is asked for. */
export const COMMANDS: (CommandSpec | GroupSpec)[] = [
  { name: "watch", summary: "run rules when files change (the default)", options: WATCH, run: watch },
  {
    name: "init",
    summary: "add fitting rules to the manifest",
    options: INIT,
    run: async (flags) => (await import("../commands/init.ts")).init(flags),
  },
  {
    name: "run",
    operands: "[rules...]",
    summary: "run rules once and exit, as in CI or a git hook",
    options: RUN,
    run: async (flags, names) => (await import("../commands/run.ts")).run(flags, names),
  },
  {
    name: "wait",
    operands: "[rules...]",
    summary: "return when all that is saved has had its runs, and say what is wrong",
    notes:
      "Exit status: 0 if all is well, 1 if something is failed, blocked or held, 124 at the timeout.\nWhere no watcher runs, it does what `run --changed` does.",
    options: WAIT,
    run: async (flags, names) => (await import("../commands/wait.ts")).wait(flags, names),
  },
  {
    name: "rerun",
    operands: "[rules...]",
    summary: "have the watcher run these again, or all that has failed, and wait",
    notes: "Exit status: that of `wait`, or 3 where no watcher runs.",
    options: WAIT,
    run: async (flags, names) => (await import("../commands/rerun.ts")).rerun(flags, names),
  },
  {
    name: "status",
    summary: "say where each rule of the running watcher stands",
    options: STATUS,
    run: async (flags) => (await import("../commands/status.ts")).status(flags),
  },
  {
    name: "explain",
    operands: "<path>",
    summary: "say which rules a file triggers, or why not",
    options: [],
    run: async (flags, [path = ""]) => (await import("../commands/explain.ts")).explain(flags, path),
  },
  {
    name: "check",
    summary: "validate the manifest, and list what is in it",
    options: CHECK,
    run: async (flags) => (await import("../commands/check.ts")).check(flags),
  },
  {
    name: "tail",
    operands: "[url]",
    summary: "follow the running watcher's output",
    options: TAIL,
    run: async (flags, [url]) => (await import("../commands/tail.ts")).tail(flags, url),
  },
  {
    name: "hook",
    operands: "<name> [command...]",
    usage: "[options] <name> [-- cmd...]",
    summary: "run a hook, or hooks around any command",
    notes: "Examples:\n  gel-watch hook schema.update.after\n  gel-watch hook schema.update -- gel restore dump",
    options: [...OUTPUT, ...HOOKS],
    run: async (flags, args) => (await import("../commands/one-shot.ts")).hook(flags, args),
  },
  {
    name: "accept",
    summary: "let the migration that the running watcher holds go on",
    options: STATUS,
    run: async (flags) => (await import("../commands/accept.ts")).accept(flags),
  },
  {
    name: "undo",
    summary: "put back the data that a migration or a reset dropped",
    options: UNDO,
    run: async (flags) => (await import("../commands/database.ts")).undo(flags),
  },
  {
    name: "reset",
    summary: "replace the branch by one with today's schema and the seed's data",
    notes: "The old branch is dumped, so `gel-watch undo` brings it back. If a step fails, the branch is as it was.",
    options: [...ASKING, ...HOOKS],
    run: async (flags) => (await import("../commands/database.ts")).reset(flags),
  },
  {
    name: "scratch",
    operands: "<command...>",
    usage: "[options] -- cmd...",
    summary: "run a command on a new, seeded branch, which is then dropped",
    notes:
      "GEL_BRANCH names the branch, and the exit status is the command's. Example:\n  gel-watch scratch -- npm test",
    options: OUTPUT,
    run: async (flags, command) => (await import("../commands/database.ts")).scratch(flags, command),
  },
  {
    name: "verify",
    summary: "for CI and git hooks: check migrations, queries and generated code",
    notes: "It works on a scratch branch, and leaves yours alone. Exit status: 1 if a check fails.",
    options: VERIFY,
    run: async (flags) => (await import("../commands/verify.ts")).verify(flags),
  },
  gelCommand(["migrate"], "apply migrations", [DATA_LOSS]),
  {
    name: "migration",
    summary: "apply migrations, or rebase them after a merge",
    commands: [
      gelCommand(["migration", "apply"], "apply migrations", [DATA_LOSS]),
      {
        name: "rebase",
        summary: "after a merge, put your migration files after the others'",
        options: ASKING,
        run: async (flags) => (await import("../commands/database.ts")).rebase(flags),
      },
    ],
  },
  {
    name: "branch",
    summary: "switch, wipe, merge or rebase, with hooks; or prune",
    commands: [
      gelCommand(["branch", "switch"], "switch to another branch"),
      gelCommand(["branch", "wipe"], "delete all that is in a branch"),
      gelCommand(["branch", "merge"], "merge a branch into this one"),
      gelCommand(["branch", "rebase"], "rebase this branch on another"),
      {
        name: "prune",
        summary: "drop the branches that follow-git made for git branches that are gone",
        options: ASKING,
        run: async (flags) => (await import("../commands/database.ts")).prune(flags),
      },
    ],
  },
  {
    name: "project",
    summary: "`project init`, with hooks",
    commands: [gelCommand(["project", "init"], "initialise the project and migrate it")],
  },
];
