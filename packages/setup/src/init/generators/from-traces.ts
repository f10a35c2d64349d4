import { posix } from "node:path";
import { OUTPUT_ENDINGS, outputsInSchemaFolder, RECORDED_COMMANDS } from "@gel-watch/generators";
import { generatorCalls } from "../../survey/calls.ts";
import { inFolder, quoteWord, shellCommands } from "../../survey/shell.ts";
import { isWithin, tableAt } from "../../survey/survey.ts";
import { mainPackage } from "../packages.ts";
import { outputsOf } from "../query-files.ts";
import { fromCalls, usualGenerator } from "./commands.ts";
import type { CodeGenerator, Facts } from "./generator.ts";
import { findInSources } from "./sources.ts";

/* Where no script runs a generator, other files still show that one is in use, and often with which flags. */

/** `[generate.py.models]` and the like. */
export function fromTables(facts: Facts): CodeGenerator[] {
  const { survey } = facts;
  const tables = tableAt(survey.data(survey.project.manifest), "generate");
  const names = (key: string): string[] => Object.keys(tableAt(tables, key)).filter((tool) => /^[\w-]+$/.test(tool));
  const reason = (key: string, tool: string): string => `the manifest has a [generate.${key}.${tool}] table`;
  return [
    ...names("py").map((tool) => usualGenerator(facts, "Python", tool, reason("py", tool))),
    ...names("js").map((tool) => usualGenerator(facts, "JavaScript", tool, reason("js", tool))),
  ];
}

/** Generated code and Go's sources record the command. */
export function fromRecordedCommands(facts: Facts): CodeGenerator[] {
  const { survey, queries, packages } = facts;
  const beside = [...queries.flatMap((query) => outputsOf(survey, query)), "generated_async_edgeql.py"];
  return (["Python", "Go", "Rust"] as const).flatMap((language) => {
    const found = findInSources(survey, language, RECORDED_COMMANDS[language], beside);
    if (!found) return [];
    const owner = packages.findLast((item) => item.language === language && isWithin(item.folder, found.file));
    // `go generate` finds the directives, with their flags. Python's generator names its files from the project's root.
    const [command = "go generate -run edgeql-go ./...", folder] = [
      found.match[1],
      language === "Python" ? "." : owner?.folder,
    ];
    return fromCalls(facts, generatorCalls(shellCommands(command, folder)), `${found.file} has the command`);
  });
}

/** Elixir's task is told where the queries are in the project's configuration. */
export function elixirQueryFolders({ survey, packages }: Facts): string[] {
  const owner = mainPackage(packages, "Elixir");
  if (!owner) return [];
  const files = survey.files.filter(
    (path) => isWithin(posix.join(owner.folder, "config"), path) && !/\b(test|prod)\.exs$/.test(path),
  );
  const paths = [...survey.read(...files).matchAll(/queries_path: *"([^"]+)"/g)].map(([, path = ""]) => path);
  return [...new Set(paths.map((path) => inFolder(owner.folder, path)))];
}

export function fromElixirConfig(facts: Facts): CodeGenerator[] {
  const isSetUp = elixirQueryFolders(facts).length > 0;
  return isSetUp ? [usualGenerator(facts, "Elixir", "queries", "the configuration has a queries_path")] : [];
}

/** Generated code in its usual place: on disk, in `.gitignore`, or in an import. */
export function fromOutput(facts: Facts): CodeGenerator[] {
  const { survey, scripts, queries, packages, hooked, ruled } = facts;
  const { schemaDir } = survey.project;
  // A `.gitignore` is copied from one project to the next, so it counts only where no script, hook or rule says what is generated.
  const hasScripts =
    scripts.all.some((script) => generatorCalls(scripts.stepsOf(script)).length > 0) ||
    hooked.length + ruled.length > 0;
  const ignored = hasScripts ? "" : survey.read(".gitignore");
  const traceOf = (name: string): string | undefined => {
    const present = outputsInSchemaFolder(name)
      .map((file) => posix.join(schemaDir, file))
      .find((path) => survey.has(path));
    if (present !== undefined) return `${present} is its output`;
    if (name === "queries") return undefined;
    const place = `${RegExp.escape(posix.basename(schemaDir))}/${name}`;
    const importer = findInSources(survey, "JavaScript", new RegExp(`from ["'][^"'\\n]*${place}["'/.]`));
    if (importer) return `${importer.file} imports its output`;
    return new RegExp(place).test(ignored) ? ".gitignore names its output" : undefined;
  };

  const found: CodeGenerator[] = [];
  const tools = ["edgeql-js", "interfaces", ...(queries.length > 0 ? ["queries"] : [])];
  for (const tool of mainPackage(packages, "JavaScript") ? tools : []) {
    const trace = traceOf(tool);
    if (trace) found.push(usualGenerator(facts, "JavaScript", tool, trace, tool === "queries" ? " --file" : ""));
  }
  const outputs = queries.map((query) => outputsOf(survey, query)).find((paths) => paths.length > 0) ?? [];
  for (const [ending, language] of Object.entries(OUTPUT_ENDINGS)) {
    const output = outputs.find((path) => path.endsWith(ending));
    if (output) found.push(usualGenerator(facts, language, "queries", `${output} is its output`));
  }
  const folders = ["models", ...survey.named(/^_state\.json$/).map((path) => posix.dirname(path))];
  const models = folders.find((folder) => survey.has(`${folder}/std`));
  if (models && mainPackage(packages, "Python")) {
    const flags = models === "models" ? "" : ` --output ${quoteWord(models)}`;
    found.push(usualGenerator(facts, "Python", "models", `${models} is its output`, flags));
  }
  return found;
}
