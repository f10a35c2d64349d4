import type { Rule } from "@gel-watch/config";
import { type GeneratorCall, generatorCalls, generatorName } from "../../survey/generator-call.ts";
import { areHarmless } from "./from-scripts.ts";
import type { Facts, Generator } from "./generator.ts";

const NO_GENERATOR = /\b(echo|prettier|biome|dprint|fmt|format|lint|eslint|tsc|mypy|true)\b/;

/** The calls in the hooks that run after a migration. */
export function hookedCalls({ survey, book }: Facts): GeneratorCall[] {
  const { hooks } = survey.project;
  const scripts = [hooks["migration.apply.after"], hooks["schema.update.after"]];
  return scripts.flatMap((script) => generatorCalls(book.unfold(script ?? "")));
}

/** The rules that generate code when a file changes, each with the generators that it runs. */
export function generatingRules({ survey, book }: Facts): { rule: Rule; generators: Generator[] }[] {
  return survey.project.rules.flatMap((rule) => {
    if (rule.service || rule.onBusy === "restart" || rule.files.length === 0) return [];
    const steps = book.unfold(rule.script);
    const shared = { commands: [{ folder: ".", text: rule.script.trim() }], reason: `the rule "${rule.name}" runs it` };
    const generators: Generator[] = [...Map.groupBy(generatorCalls(steps), generatorName).values()].map((calls) => {
      const [{ language, tool }] = calls as [GeneratorCall];
      return { language, tool, calls, ...shared };
    });
    // A rule on the query files that runs something unknown runs the project's own generator, unless it is a formatter.
    const isOnQueries = rule.name === "queries" || /edgeql|quer/i.test(rule.files.join());
    const isOwn = isOnQueries && areHarmless(steps) && !steps.every(({ words }) => NO_GENERATOR.test(words.join(" ")));
    if (generators.length === 0 && isOwn) generators.push({ tool: "queries", calls: [], ...shared });
    return generators.length > 0 ? { rule, generators } : [];
  });
}
