import type { Project, Rule } from "@gel-watch/config";
import { generatorCalls } from "../../survey/calls.ts";
import type { ProjectScripts } from "../../survey/scripts/project-scripts.ts";
import type { ShellCommand } from "../../survey/shell.ts";
import { areHarmless } from "./from-scripts.ts";
import type { Facts } from "./generator.ts";

const NO_GENERATOR = /\b(echo|prettier|biome|dprint|fmt|format|lint|eslint|tsc|mypy|true)\b/;

export function fromManifest({ hooks, rules }: Project, scripts: ProjectScripts): Pick<Facts, "hooked" | "ruled"> {
  const afterMigration = [hooks["migration.apply.after"], hooks["schema.update.after"]];
  return {
    hooked: afterMigration.flatMap((script = "") => generatorCalls(scripts.unfold(script))),
    ruled: rules.flatMap((rule) => fromRule(rule, scripts.unfold(rule.script))),
  };
}

function fromRule(rule: Rule, steps: ShellCommand[]): Facts["ruled"] {
  if (rule.onBusy === "restart" || (rule.files.length === 0 && !rule.gelSchema)) return [];
  const shared = {
    rule,
    commands: [{ folder: ".", text: rule.script.trim() }],
    reason: `the rule "${rule.name}" runs it`,
  };
  const calls = generatorCalls(steps);
  if (calls.length > 0)
    return calls.map((call) => ({ language: call.language, tool: call.tool, calls: [call], ...shared }));
  // A rule on the query files that runs something unknown runs the project's own generator, unless it is a formatter.
  const isOnQueries = rule.name === "queries" || /edgeql|quer/i.test(rule.files.join());
  const isOwn = isOnQueries && areHarmless(steps) && !steps.every(({ words }) => NO_GENERATOR.test(words.join(" ")));
  return isOwn ? [{ tool: "queries", calls: [], ...shared }] : [];
}
