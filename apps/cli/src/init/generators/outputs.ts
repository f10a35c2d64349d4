import { posix } from "node:path";
import { flagsOf, type GeneratorCall, generatorCalls } from "../../survey/generator-call.ts";
import { flagValues, inFolder, isUnknown, joinCommands } from "../../survey/shell.ts";
import type { Facts, Generator } from "./generator.ts";

/**
 * Paths that stand for what a generator writes, with `ending` after each. The files themselves cannot be listed: git
 * often ignores them, or they are not there yet.
 */
export function expectedOutputs(facts: Facts, { commands }: Generator, ending: string): string[] {
  return generatorCalls(facts.book.unfold(joinCommands(commands)))
    .filter(({ language }) => (language === "Python") === (ending === "py"))
    .flatMap((call) => placesOf(facts, call))
    .filter((path) => !isUnknown(path) && !path.split("/").includes("node_modules"))
    .map((path) => `${path}.${ending}`);
}

function placesOf({ survey, queries }: Facts, call: GeneratorCall): string[] {
  const { language, tool, command } = call;
  const flags = flagsOf(call);
  const named = (...names: string[]): string | undefined => {
    const value = flagValues(flags, ...names).find((word) => !word.startsWith("-"));
    return value && inFolder(command.folder, value);
  };
  const inSchemaFolder = posix.join(survey.project.schemaDir, tool);
  switch (tool) {
    case "queries":
      if (!flags.some((flag) => /^--file(=|$)/.test(flag))) return queries;
      return [named("--file") ?? (language === "Python" ? inFolder(command.folder, "generated") : inSchemaFolder)];
    case "interfaces":
      return [named("--file") ?? inSchemaFolder];
    case "edgeql-js":
      return [`${named("--out", "--output-dir") ?? inSchemaFolder}/index`];
    case "models":
      return [`${named("--output") ?? inFolder(command.folder, "models")}/index`];
    default:
      return [];
  }
}
