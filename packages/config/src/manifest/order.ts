import { didYouMean, quote } from "@gel-watch/problems";
import type { Rule } from "../project.ts";
import { HOOK_NAMES } from "../project.ts";
import type { Findings, KeyPath } from "./findings.ts";

/** What `checkOrder` needs of a rule. */
export interface Ordered {
  path: KeyPath;
  name: string;
  /** As it was written, so that an index leads to its line. */
  after: string[];
}

/** A longer list of rules is shown by its start. */
const LISTED_NAMES = 8;

/** The names of the rules that these come after, directly or through others. */
export function rulesBefore(rules: Rule[], names: string[]): string[] {
  const afterOf = (name: string): string[] => rules.find((rule) => rule.name === name)?.after ?? [];
  const earlier = new Set(names.flatMap(afterOf));
  for (const name of earlier) for (const other of afterOf(name)) earlier.add(other);
  return [...earlier];
}

/** Reports each name in an `after` that is no rule, and each cycle. `scriptless` are rules that were dropped for that. */
export function checkOrder(findings: Findings, rules: Ordered[], scriptless: string[]): void {
  const byName = new Map(rules.map((rule) => [rule.name, rule]));
  const finished = new Set<Ordered>();
  const chain = new Set<Ordered>();

  function visit(rule: Ordered): void {
    if (finished.has(rule)) return;
    chain.add(rule);
    for (const [index, name] of rule.after.entries()) {
      if (findings.hasEnoughErrors) break;
      const path = [...rule.path, "after", index];
      const earlier = byName.get(name);
      if (!earlier) findings.error(path, ...unknownName(name, [...byName.keys()], scriptless));
      else if (chain.has(earlier)) findings.error(path, ...cycle([...chain].slice([...chain].indexOf(earlier))));
      else visit(earlier);
    }
    chain.delete(rule);
    finished.add(rule);
  }

  for (const rule of rules) visit(rule);
}

type Wording = [message: string, remedy: string];

function unknownName(name: string, known: string[], scriptless: string[]): Wording {
  if (scriptless.includes(name)) {
    return [`the rule ${quote(name)} has no script, so it never passes`, "Give it one, or take it out of after."];
  }
  const message = `no rule is named ${quote(name)}`;
  if (["migrate", "sync", ...HOOK_NAMES].includes(name)) {
    return [message, "Remove it: a rule already waits for a migration and its hooks."];
  }
  const parts = name.split(/[, ]+/, LISTED_NAMES);
  if (parts.length > 1 && parts.every((part) => known.includes(part))) {
    return [message, `Quote each name by itself: after = [${parts.map(quote).join(", ")}]`];
  }
  const listed = known.slice(0, LISTED_NAMES).map(quote).join(", ") + (known.length > LISTED_NAMES ? ", …" : "");
  const remedy = `Correct it, or give that name to the rule that comes first. The rules are ${listed}.`;
  return [message + didYouMean(name, known), remedy];
}

/** Each of these comes after the next, and the last after the first. */
function cycle(rules: Ordered[]): Wording {
  const names = rules.map(({ name }) => quote(name));
  const last = names.at(-1);
  if (names.length === 1) return [`the rule ${last} comes after itself`, "Take its own name out of after."];
  const shown = names.length > LISTED_NAMES ? [...names.slice(0, LISTED_NAMES - 1), "…", last] : names;
  return [
    `these rules form a cycle, so none of them could start: ${[last, ...shown].join(" after ")}`,
    "Decide which runs first, and take the other's name out of its after.",
  ];
}
