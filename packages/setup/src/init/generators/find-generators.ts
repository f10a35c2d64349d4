import { generatorName } from "../../survey/calls.ts";
import type { Conversation } from "../conversation.ts";
import { decide } from "../conversation.ts";
import { fromCalls } from "./commands.ts";
import { defaultsForQueries, defaultsForSchema } from "./defaults.ts";
import { areHarmless, fromScriptName, fromScripts } from "./from-scripts.ts";
import { fromElixirConfig, fromOutput, fromRecordedCommands, fromTables } from "./from-traces.ts";
import type { CodeGenerator, Facts } from "./generator.ts";
import { covers } from "./generator.ts";

/** What needs the schema alone comes first, since code that is generated from queries may import it. */
const ORDER = ["edgeql-js", "interfaces", "models", "queries"];

/**
 * The generators that the project uses. The sources are asked from the most reliable to the least, and for each
 * generator the first that knows of it decides how it is run. A default is only for what none of them knows.
 */
export async function findGenerators(facts: Facts, conversation: Conversation): Promise<CodeGenerator[]> {
  const { survey, scripts, queries, hooked } = facts;
  const hook = survey.project.hooks["schema.update.after"];
  const chosen: CodeGenerator[] = [];
  const take = async (generators: CodeGenerator[]): Promise<void> => {
    for (const generator of generators.filter((item) => !chosen.some((known) => covers(known, item)))) {
      if (!generator.doubt || (await decide(conversation, generator.doubt))) chosen.push(generator);
    }
  };

  const ruled = facts.ruled.filter(({ rule }) => areHarmless(scripts.unfold(rule.script)));
  await take(ruled.filter(({ language }) => language !== undefined));
  // A hook that is there has settled which of two scripts is meant.
  await take(fromScripts(facts).filter(({ doubt }) => !doubt || !hook));
  await take(fromCalls(facts, hooked, "the manifest's hook runs it"));
  await take(ruled.filter(({ language }) => language === undefined));
  if (chosen.length === 0) await take(fromScriptName(facts, hook));
  if (chosen.every(({ language }) => language !== undefined)) {
    for (const source of [fromTables, fromRecordedCommands, fromElixirConfig, fromOutput])
      for (const generator of source(facts)) await take([generator]);
  }

  const lacksOne = (): boolean => queries.length > 0 && chosen.every(({ tool }) => tool !== "queries");
  if (lacksOne()) await take(defaultsForQueries(facts));
  const text =
    lacksOne() && (await conversation.ask("Which command generates code from the query files? (Enter for none)"));
  if (text) chosen.push({ tool: "queries", calls: [], commands: [{ folder: ".", text }], reason: "you named it" });
  if (queries.length === 0 && chosen.length === 0 && !hook) await take(defaultsForSchema(facts));
  const place = ({ tool }: CodeGenerator): number => (ORDER.includes(tool) ? ORDER.indexOf(tool) : ORDER.length);
  return [...Map.groupBy(chosen, generatorName).values()]
    .map((same) => same.reduce(together))
    .sort((a, b) => place(a) - place(b));
}

/** A project may run one generator twice, in two folders or with different flags. */
function together(first: CodeGenerator, second: CodeGenerator): CodeGenerator {
  return {
    ...first,
    commands: [...first.commands, ...second.commands],
    calls: [...first.calls, ...second.calls],
    reason: first.reason.includes(second.reason) ? first.reason : `${first.reason}; ${second.reason}`,
    install: first.install ?? second.install,
  };
}
