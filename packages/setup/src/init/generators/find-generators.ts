import type { Conversation } from "../conversation.ts";
import { decide } from "../conversation.ts";
import { fromCalls } from "./commands.ts";
import { defaultsForQueries, defaultsForSchema } from "./defaults.ts";
import { generatingRules, hookedCalls } from "./from-manifest.ts";
import { areHarmless, fromScriptName, fromScripts } from "./from-scripts.ts";
import { fromElixirConfig, fromOutput, fromRecordedCommands, fromTables } from "./from-traces.ts";
import type { CodeGenerator, Facts } from "./generator.ts";

/** What needs the schema alone comes first, since code that is generated from queries may import it. */
const ORDER = ["edgeql-js", "interfaces", "models", "queries"];

/**
 * The generators that the project uses. The sources are asked from the most reliable to the least, and for each
 * generator the first that knows of it decides how it is run. A default is only for what none of them knows.
 */
export async function findGenerators(facts: Facts, conversation: Conversation): Promise<CodeGenerator[]> {
  const { survey, scripts, queries } = facts;
  const hooked = hookedCalls(facts);
  const chosen: CodeGenerator[] = [];
  const isKnown = ({ language, tool }: CodeGenerator): boolean =>
    chosen.some((other) => other.tool === tool && (other.language ?? language) === language);
  const take = async (generators: CodeGenerator[]): Promise<void> => {
    for (const generator of generators.filter((item) => !isKnown(item))) {
      if (!generator.doubt || (await decide(conversation, generator.doubt))) chosen.push(generator);
    }
  };

  const fitRules = generatingRules(facts).filter(({ rule }) => areHarmless(scripts.unfold(rule.script)));
  const ruled = fitRules.flatMap(({ generators }) => generators);
  await take(ruled.filter(({ language }) => language !== undefined));
  // A hook that is there has settled which of two scripts is meant.
  const isSettled = survey.project.hooks["schema.update.after"] !== undefined;
  await take(fromScripts(facts, hooked).filter(({ doubt }) => !doubt || !isSettled));
  await take(fromCalls(facts, hooked, "the manifest's hook runs it"));
  await take(ruled.filter(({ language }) => language === undefined));
  const hook = survey.project.hooks["schema.update.after"];
  if (chosen.length === 0) {
    const named = fromScriptName(facts);
    await take(
      named.map((item) => (hook?.includes(item.commands[0]?.text ?? "") ? { ...item, doubt: undefined } : item)),
    );
  }
  if (chosen.every(({ language }) => language !== undefined)) {
    for (const source of [fromTables, fromRecordedCommands, fromElixirConfig, fromOutput])
      for (const generator of source(facts)) await take([generator]);
  }

  const lacksOne = (): boolean => queries.length > 0 && chosen.every(({ tool }) => tool !== "queries");
  if (lacksOne()) await take(defaultsForQueries(facts));
  const text =
    lacksOne() && (await conversation.ask("Which command generates code from the query files? (Enter for none)"));
  if (text) chosen.push({ tool: "queries", calls: [], commands: [{ folder: ".", text }], reason: "you named it" });
  if (queries.length === 0 && chosen.length === 0 && !isSettled) await take(defaultsForSchema(facts));
  const place = ({ tool }: CodeGenerator): number => (ORDER.includes(tool) ? ORDER.indexOf(tool) : ORDER.length);
  return chosen.sort((a, b) => place(a) - place(b));
}
