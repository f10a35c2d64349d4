import { posix } from "node:path";
import type { Table } from "@gel-watch/config";
import { packageManager } from "../package-manager.ts";
import { pythonCommand } from "../python-runner.ts";
import { quoteWord } from "../shell.ts";
import type { Survey } from "../survey.ts";
import { tableAt } from "../survey.ts";
import { readRecipes } from "./recipes.ts";

/** A named command of the project: a script of a `package.json`, a target of a Makefile, a shell file and so on. */
export interface Script {
  /** The program that runs it by name. Every JavaScript package manager is "npm", and a shell file is "sh". */
  runner: string;
  name: string;
  /** The file that defines it. */
  file: string;
  /** Where it runs. */
  folder: string;
  /** Its shell text. What it depends on comes first, as calls of those scripts. */
  body: string;
  /** The command that runs it from its folder. There is none if it needs arguments. */
  call?: string;
  /** For a `package.json`, the package's name. */
  packageName?: string;
}

type Reader = (survey: Survey, file: string) => Script[];

/** `call` is what goes before a name to run it, and `key` is the table that has the scripts. */
const table =
  (runner: string, call: string, key = "tasks"): Reader =>
  (survey, file) =>
    fromTable(runner, call, file, tableAt(survey.data(file), key));

const READERS: [RegExp, Reader][] = [
  [/^package\.json$/, packageScripts],
  [/^deno\.jsonc?$/, table("npm", "deno task")],
  [/^(M|m|GNUm)akefile$/, (survey, file) => readRecipes("make", file, survey.read(file))],
  [/^(J|\.?j)ustfile$/, (survey, file) => readRecipes("just", file, survey.read(file))],
  [/^pyproject\.toml$/, pythonTasks],
  [/^Pipfile$/, table("pipenv", "pipenv run", "scripts")],
  [/^Taskfile\.ya?ml$/, table("task", "task")],
  [/^\.?mise\.toml$/, table("mise", "mise run")],
];

/** Every script of the project, and of the folders above it in its repository. The nearest come first. */
export function findScripts(survey: Survey): Script[] {
  const read = (file: string): Script[] =>
    READERS.find(([name]) => name.test(posix.basename(file)))?.[1](survey, file) ?? [];
  return [
    ...[...survey.named(/./), ...survey.filesAbove].flatMap(read),
    ...survey.named(/\.sh$/).map((file) => shellFile(survey, file)),
  ];
}

/** A table of names and commands. */
function fromTable(runner: string, call: string, file: string, table: Table): Script[] {
  const folder = posix.dirname(file);
  return Object.entries(table).map(([name, value]) => ({
    runner,
    name,
    file,
    folder,
    body: bodyOf(value, (other) => `${call} ${quoteWord(other)}`),
    call: name.startsWith("-") ? undefined : `${call} ${quoteWord(name)}`,
  }));
}

/** Task runners agree on the shapes of a task: a command, a list of them, or a table with these and with other tasks' names. */
function bodyOf(value: unknown, callOf: (name: string) => string): string {
  if (typeof value === "string") return value;
  if (Array.isArray(value)) return value.map((item) => bodyOf(item, callOf)).join("\n");
  const task = tableAt(value);
  const others = [task.deps, task.depends, task.dependencies, task.sequence, task.composite, task.task, task.ref]
    .flat()
    .map((item) => (typeof item === "string" && /^[\w:.-]+$/.test(item) ? callOf(item) : item));
  const commands = [...others, task.cmd, task.cmds, task.shell, task.run, task.command].filter(Boolean);
  const body = commands.map((item) => bodyOf(item, callOf)).join("\n");
  const folder = task.dir ?? task.cwd ?? task.working_dir;
  return typeof folder === "string" ? `cd ${quoteWord(folder)}\n${body}` : body;
}

function packageScripts(survey: Survey, file: string): Script[] {
  const { name, scripts } = survey.data(file);
  const packageName = typeof name === "string" ? name : undefined;
  const { run } = packageManager(survey, posix.dirname(file));
  return fromTable("npm", run, file, tableAt(scripts)).map((script) => ({ ...script, packageName }));
}

function pythonTasks(survey: Survey, file: string): Script[] {
  const tool = tableAt(survey.data(file), "tool");
  const installed = (program: string): string => pythonCommand(survey, posix.dirname(file), program);
  return [
    ...fromTable("poe", installed("poe"), file, tableAt(tool, "poe", "tasks")),
    ...fromTable("task", installed("task"), file, tableAt(tool, "taskipy", "tasks")),
    ...fromTable("pdm", "pdm run", file, tableAt(tool, "pdm", "scripts")),
    ...fromTable("rye", "rye run", file, tableAt(tool, "rye", "scripts")),
    ...fromTable("hatch", "hatch run", file, tableAt(tool, "hatch", "envs", "default", "scripts")),
  ];
}

/** It is taken to be run from the project's root, and by the shell that its first line names. */
function shellFile(survey: Survey, file: string): Script {
  const body = survey.read(file);
  const shell = /^#!.*\b(bash|zsh)\b/.exec(body)?.[1] ?? "sh";
  const call = /\$\{?[1-9]/.test(body) ? undefined : `${shell} ${quoteWord(file.replace(/^-/, "./-"))}`;
  return { runner: "sh", name: file, file, folder: ".", body, call };
}
