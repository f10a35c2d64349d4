import { posix } from "node:path";
import { packageManager } from "../package-manager.ts";
import { pythonCommand } from "../python-runner.ts";
import { quoteWord } from "../shell.ts";
import { type Survey, type Table, tableAt } from "../survey.ts";
import { readRecipes } from "./recipes.ts";
import type { Script } from "./script.ts";

type Reader = (survey: Survey, file: string) => Script[];

const READERS: Record<string, Reader> = {
  "package.json": packageScripts,
  "deno.json": denoTasks,
  "deno.jsonc": denoTasks,
  Makefile: makeTargets,
  makefile: makeTargets,
  GNUmakefile: makeTargets,
  justfile: justRecipes,
  Justfile: justRecipes,
  ".justfile": justRecipes,
  "pyproject.toml": pythonTasks,
  Pipfile: (survey, file) => fromTable("pipenv", "pipenv run", file, tableAt(survey.data(file), "scripts")),
  "Taskfile.yml": taskfileTasks,
  "Taskfile.yaml": taskfileTasks,
  "mise.toml": miseTasks,
  ".mise.toml": miseTasks,
};

/** Every script of the project, and of the folders above it in its repository. The nearest come first. */
export function findScripts(survey: Survey): Script[] {
  const above = survey.above.flatMap((folder) => Object.keys(READERS).map((name) => `${folder}/${name}`));
  const readerOf = (file: string): Reader | undefined =>
    Object.hasOwn(READERS, posix.basename(file)) ? READERS[posix.basename(file)] : undefined;
  return [
    ...[...survey.named(/./), ...above.filter((file) => survey.has(file))].flatMap(
      (file) => readerOf(file)?.(survey, file) ?? [],
    ),
    ...survey.named(/\.sh$/).map((file) => shellFile(survey, file)),
    ...editorTasks(survey),
  ];
}

/** A table of names and commands. `call` is what goes before a name to run it. */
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

function denoTasks(survey: Survey, file: string): Script[] {
  return fromTable("npm", "deno task", file, tableAt(survey.data(file), "tasks"));
}

function makeTargets(survey: Survey, file: string): Script[] {
  return readRecipes("make", file, survey.read(file));
}

function justRecipes(survey: Survey, file: string): Script[] {
  return readRecipes("just", file, survey.read(file));
}

function taskfileTasks(survey: Survey, file: string): Script[] {
  return fromTable("task", "task", file, tableAt(survey.data(file), "tasks"));
}

function miseTasks(survey: Survey, file: string): Script[] {
  return fromTable("mise", "mise run", file, tableAt(survey.data(file), "tasks"));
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

function editorTasks(survey: Survey): Script[] {
  const file = ".vscode/tasks.json";
  return [survey.data(file).tasks].flat().flatMap((task) => {
    const { label, command, args = [] } = tableAt(task);
    if (typeof command !== "string") return [];
    const body = [command, ...[args].flat().map((word) => quoteWord(String(word)))].join(" ");
    return { runner: "editor", name: String(label ?? command), file, folder: ".", body };
  });
}
