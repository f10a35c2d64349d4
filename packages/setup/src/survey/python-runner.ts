import { posix } from "node:path";
import { quoteWord } from "./shell.ts";
import type { Survey } from "./survey.ts";

/** For each tool, the file that it leaves and the table that it has in `pyproject.toml`. */
const TOOLS = [
  { run: "uv run ", file: "uv.lock", table: /^\[+tool\.uv\b/m },
  { run: "poetry run ", file: "poetry.lock", table: /^\[tool\.poetry\b/m },
  { run: "pdm run ", file: "pdm.lock", table: /^\[tool\.pdm\b/m },
  { run: "pipenv run ", file: "Pipfile" },
];

/** The virtual environment that serves a folder, if one has been made. */
export function virtualEnvironment(survey: Survey, start: string): string | undefined {
  const places = survey.upFrom(start).flatMap((folder) => [".venv", "venv"].map((name) => posix.join(folder, name)));
  return places.find((place) => survey.has(`${place}/bin`));
}

/** How to run a program of the Python project in this folder, from that folder. */
export function pythonCommand(survey: Survey, start: string, program: string): string {
  for (const folder of survey.upFrom(start)) {
    const tool = TOOLS.find(({ file }) => survey.has(posix.join(folder, file)));
    if (tool) return tool.run + program;
  }
  const declared = survey.read(posix.join(start, "pyproject.toml"));
  const tool = TOOLS.find(({ table }) => table?.test(declared));
  if (tool) return tool.run + program;
  const found = virtualEnvironment(survey, start);
  if (found === undefined) return program;
  const { root } = survey.project;
  const path = posix.relative(posix.join(root, start), posix.join(root, found));
  // `gel generate` looks for its generator in the environment that this variable names, wherever `gel` itself is.
  return `${program === "gel" ? `VIRTUAL_ENV=${quoteWord(path)} ` : ""}${quoteWord(`${path}/bin/${program}`)}`;
}
