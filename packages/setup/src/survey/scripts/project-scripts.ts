import { posix } from "node:path";
import type { ShellCommand } from "../shell.ts";
import { flagValues, inFolder, shellCommands } from "../shell.ts";
import type { Survey } from "../survey.ts";
import type { Script } from "./find-scripts.ts";
import { findScripts } from "./find-scripts.ts";

const PACKAGE_MANAGERS = /^(npm|pnpm|yarn|bun|deno|\$npm_execpath)$/;
/** These take any number of script names, with `*` for a part of one. */
const MULTI_RUNNERS = /^(run-s|run-p|npm-run-all2?|concurrently)$/;
const MONOREPO_RUNNERS = /^(turbo|lerna|nx)$/;
const TASK_RUNNERS = /^(make|just|task|poe|mise|pdm|rye|hatch|pipenv)$/;
const FOLDER_FLAGS = ["-C", "--dir", "--directory", "--cwd", "--prefix"];
const WORKSPACE_FLAGS = ["-F", "--filter", "-w", "--workspace", "workspace"];
const ALL_WORKSPACES = ["-r", "--recursive", "--workspaces", "-ws", "foreach"];
/** Scripts that call each other many times over would otherwise unfold without bound. */
const MOST_STEPS = 200;

/** The project's scripts, and what a command comes to once the scripts that it calls are unfolded. */
export class ProjectScripts {
  readonly all: Script[];
  readonly #survey: Survey;
  readonly #byRunner: Map<string, Script[]>;
  readonly #steps = new Map<Script, ShellCommand[]>();

  constructor(survey: Survey) {
    this.#survey = survey;
    this.all = findScripts(survey);
    this.#byRunner = Map.groupBy(this.all, ({ runner }) => runner);
  }

  /** The commands that a script ends up running. */
  stepsOf(script: Script): ShellCommand[] {
    if (!this.#steps.has(script)) {
      // A script that calls itself finds this, and adds nothing.
      this.#steps.set(script, []);
      this.#steps.set(script, this.unfold(script.body, script.folder));
    }
    return this.#steps.get(script) ?? [];
  }

  /** The commands that shell text ends up running. */
  unfold(text: string, folder = "."): ShellCommand[] {
    return shellCommands(text, folder)
      .map((command) => ({ ...command, folder: this.#survey.shortest(command.folder) }))
      .flatMap((command) => {
        const called = this.#calledBy(command);
        const steps = called.flatMap((script) => this.stepsOf(script));
        // A wrapper such as `dotenv --` runs the rest of the line that calls it, so that line is the real step.
        const isWrapped = steps.at(-1)?.words.at(-1) === "--";
        return steps.length === 0 || isWrapped ? command : steps;
      })
      .slice(0, MOST_STEPS);
  }

  #calledBy({ words, folder }: ShellCommand): Script[] {
    const [first = "", ...afterFirst] = words;
    const file = inFolder(folder, /^(ba|z)?sh$/.test(first) ? (afterFirst[0] ?? "") : first);
    if (file.endsWith(".sh")) return this.#of("sh").filter((script) => script.file === file);

    const launched = /^(uv run|poetry run|pnpm exec) |^(npx|bunx) /.exec(words.join(" "));
    const [path = "", ...args] = words.slice(launched ? launched[0].trim().split(" ").length : 0);
    const program = posix.basename(path);
    const place = this.#survey.shortest(inFolder(folder, flagValues(args, ...FOLDER_FLAGS)[0] ?? "."));
    const operands = args.filter(
      (word, at) => !word.startsWith("-") && ![...FOLDER_FLAGS, ...WORKSPACE_FLAGS].includes(args[at - 1] ?? ""),
    );
    const names = operands.filter((word) => !["run", "run-script", "task", "workspace", "workspaces"].includes(word));

    if (MULTI_RUNNERS.test(program)) {
      const bare = names.map((name) => name.replace(/^(?:npm|pnpm|yarn|bun)(?::| run | )/, ""));
      return this.#named("npm", bare, (script) => script.folder === place);
    }
    if (MONOREPO_RUNNERS.test(program)) return this.#named("npm", names, (script) => script.folder !== place);
    if (PACKAGE_MANAGERS.test(program)) {
      const wanted = args.includes("--parallel") ? names : names.filter((name) => name !== "foreach").slice(0, 1);
      return this.#named("npm", wanted, packagesMeant(args, place));
    }
    if (!TASK_RUNNERS.test(program)) return [];
    const here = (script: Script): boolean => script.folder === place;
    // With no name, `make` and `just` run the first that they have.
    return names.length === 0 ? this.#of(program).filter(here).slice(0, 1) : this.#named(program, names, here);
  }

  #of(runner: string): Script[] {
    return this.#byRunner.get(runner) ?? [];
  }

  #named(runner: string, patterns: string[], isMeant: (script: Script) => boolean): Script[] {
    const scripts = this.#of(runner).filter(isMeant);
    return patterns.flatMap((pattern) => scripts.filter(({ name }) => matchesName(pattern, name)));
  }
}

/** Which packages' scripts a package manager's flags choose. */
function packagesMeant(args: string[], folder: string): (script: Script) => boolean {
  const filters = flagValues(args, ...WORKSPACE_FLAGS).map((filter) => filter.replace(/^\.\/|\.\.\.$/g, ""));
  if (filters.length > 0) {
    return ({ folder: own, packageName = "" }) =>
      [packageName, packageName.replace(/^@.*\//, ""), own, posix.relative(folder, own)].some((name) =>
        filters.some((filter) => matchesName(filter, name)),
      );
  }
  const inAll = args.some((word) => ALL_WORKSPACES.includes(word));
  return (script) => (script.folder === folder) !== inAll;
}

/** A name may hold a `*`. Of the regular expressions that pnpm takes, those that only fix the start are read: `/^gen:/`. */
function matchesName(pattern: string, name: string): boolean {
  const prefix = /^\/\^([\w:-]+)(?:\.[*+])?\$?\/$/.exec(pattern)?.[1];
  if (prefix !== undefined) return name.startsWith(prefix);
  return pattern.includes("*") ? new Bun.Glob(pattern).match(name) : pattern === name;
}
