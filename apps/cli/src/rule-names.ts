import type { Project, Rule } from "@gel-watch/config";
import { rulesBefore } from "@gel-watch/config";
import { didYouMean, UserError } from "@gel-watch/problems";

/** Throws a `UserError` if any of these names is not known. */
export function checkRuleNames(names: string[], known: string[]): void {
  const problems = names
    .filter((name) => !known.includes(name))
    .map((name) => ({
      message: `no rule is named "${name}"${didYouMean(name, known)}`,
      remedy: "`gel-watch check` lists the rules.",
    }));
  if (problems.length > 0) throw new UserError(problems);
}

/** These rules, or all, and those that they come after. A server never ends, so it is left out unless it is named. */
export function rulesToRun({ rules }: Project, names: string[]): Rule[] {
  const wanted = new Set(names.length === 0 ? rules.map(({ name }) => name) : [...names, ...rulesBefore(rules, names)]);
  return rules.filter(({ name, onBusy }) => wanted.has(name) && (onBusy !== "restart" || names.includes(name)));
}
