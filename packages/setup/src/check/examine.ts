import type { Project, Rule } from "@gel-watch/config";
import { countMatches } from "@gel-watch/engine";
import type { Check } from "@gel-watch/gel";
import type { Problem } from "@gel-watch/problems";
import { projectWarnings } from "./warnings.ts";

export interface ListedRule extends Pick<Rule, "name" | "files" | "script" | "service"> {
  matches: number;
  /** Left out where it is empty. */
  after?: string[];
}

export interface CheckResult {
  rules: ListedRule[];
  hooks: Project["hooks"];
  warnings: Problem[];
  errors: Problem[];
  /** Only with `--database`. */
  setup?: Check[];
}

/** A valid manifest's rules and hooks, and what is likely to go wrong with them. */
export async function examine(project: Project): Promise<CheckResult> {
  const matches = countMatches(project, project.rules);
  const rules = project.rules.map((rule) => {
    const { name, files, script, after, service } = rule;
    const listed = { name, files, script, matches: matches.get(rule) ?? 0, service };
    return after.length > 0 ? { ...listed, after } : listed;
  });
  const warnings = [...project.warnings, ...project.refusedByGel, ...(await projectWarnings(project))];
  return { rules, hooks: project.hooks, warnings, errors: [] };
}
