import type { Conversation } from "../conversation.ts";
import { defaultsForQueries, defaultsForSchema } from "./defaults.ts";
import { fromCalls } from "./from-calls.ts";
import { generatingRules, hookedCalls } from "./from-manifest.ts";
import { areHarmless, fromScriptName, fromScripts } from "./from-scripts.ts";
import { fromElixirConfig, fromInstructions, fromOutput, fromRecordedCommands, fromTables } from "./from-traces.ts";
import type { Facts, Generator } from "./generator.ts";

/** What needs the schema alone comes first, since code that is generated from queries may import it. */
const ORDER = ["edgeql-js", "interfaces", "models", "queries"];

/**
 * The generators that the project uses. The sources are asked from the most reliable to the least, and for each
 * generator the first that knows of it decides how it is run. A default is only for what none of them knows.
 */
export async function findGenerators(facts: Facts, conversation: Conversation): Promise<Generator[]> {
  const { survey, book, queries } = facts;
  const hooked = hookedCalls(facts);
  const chosen: Generator[] = [];
  const isKnown = ({ language, tool }: Generator): boolean =>
    chosen.some((other) => other.tool === tool && (other.language ?? language) === language);
  const take = async (generators: Generator[]): Promise<void> => {
    for (const generator of generators.filter((item) => !isKnown(item))) {
      if (!generator.doubt || (await conversation.decide(generator.doubt))) chosen.push(generator);
    }
  };
  const takeFirstOfEach = async (generators: Generator[]): Promise<void> => {
    for (const generator of generators) await take([generator]);
  };

  const fitRules = generatingRules(facts).filter(({ rule }) => areHarmless(book.unfold(rule.script)));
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
    for (const source of [fromTables, fromRecordedCommands, fromElixirConfig, fromInstructions, fromOutput])
      await takeFirstOfEach(source(facts));
  }

  if (queries.length > 0 && chosen.every(({ tool }) => tool !== "queries")) await take(defaultsForQueries(facts));
  if (queries.length === 0 && chosen.length === 0 && !isSettled) await take(defaultsForSchema(facts));
  const place = ({ tool }: Generator): number => (ORDER.includes(tool) ? ORDER.indexOf(tool) : ORDER.length);
  return chosen.sort((a, b) => place(a) - place(b));
}
