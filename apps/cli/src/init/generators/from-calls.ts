import { type GeneratorCall, generatorName } from "../../survey/generator-call.ts";
import { namesServer, standalone, usualCommand } from "./commands.ts";
import type { Facts, Generator } from "./generator.ts";

/** A generator for each one that these calls run, with their flags. `source` says where they were found. */
export function fromCalls(facts: Facts, found: GeneratorCall[], source: string): Generator[] {
  return [...Map.groupBy(found, generatorName).values()].flatMap((group) => {
    const calls = group.filter((call) => standalone(facts, call));
    const [first] = calls;
    if (!first) return [];
    const { language, tool, command, programAt } = first;
    const isGels = language === "JavaScript" && command.words[programAt]?.endsWith("generate");
    const isDeclared = facts.packages.some(({ declared }) => /@(gel|edgedb)\/generate/.test(declared));
    return {
      language,
      tool,
      calls,
      commands: calls.flatMap((call) => standalone(facts, call) ?? []),
      reason: calls.some(namesServer) ? `${source}, without the flags that name a server` : source,
      install: isGels && !isDeclared ? usualCommand(facts, language, tool).install : undefined,
    };
  });
}
