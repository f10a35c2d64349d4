import type { Rule } from "@gel-watch/config";
import type { Call } from "../../survey/calls.ts";
import { generatorCalls, generatorName } from "../../survey/calls.ts";
import { areHarmless } from "./from-scripts.ts";
import type { CodeGenerator, Facts } from "./generator.ts";

const NO_GENERATOR = /\b(echo|prettier|biome|dprint|fmt|format|lint|eslint|tsc|mypy|true)\b/;

/** The calls in the hooks that run after a migration. */
export function hookedCalls({ survey, scripts }: Facts): Call[] {
  const { hooks } = survey.project;
  return [hooks["migration.apply.after"], hooks["schema.update.after"]].flatMap((script) =>
    generatorCalls(scripts.unfold(script ?? "")),
  );
}

/** The rules that generate code when a file or the schema changes, each with the generators that it runs. */
export function generatingRules({ survey, scripts }: Facts): { rule: Rule; generators: CodeGenerator[] }[] {
  return survey.project.rules.flatMap((rule) => {
    if (rule.service || rule.onBusy === "restart" || (rule.files.length === 0 && !rule.gelSchema)) return [];
    const steps = scripts.unfold(rule.script);
    const shared = { commands: [{ folder: ".", text: rule.script.trim() }], reason: `the rule "${rule.name}" runs it` };
    const generators: CodeGenerator[] = [...Map.groupBy(generatorCalls(steps), generatorName).values()].map((calls) => {
      const [{ language, tool }] = calls as [Call];
      return { language, tool, calls, ...shared };
    });
    // A rule on the query files that runs something unknown runs the project's own generator, unless it is a formatter.
    const isOnQueries = rule.name === "queries" || /edgeql|quer/i.test(rule.files.join());
    const isOwn = isOnQueries && areHarmless(steps) && !steps.every(({ words }) => NO_GENERATOR.test(words.join(" ")));
    if (generators.length === 0 && isOwn) generators.push({ tool: "queries", calls: [], ...shared });
    return generators.length > 0 ? { rule, generators } : [];
  });
}
