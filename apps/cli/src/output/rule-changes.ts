import type { EventOf, RuleSummary } from "@gel-watch/events";

interface RuleChange {
  /** New, changed or gone. */
  mark: "+" | "~" | "-";
  rule: RuleSummary;
  /** The name that a renamed rule had. */
  was?: string;
}

/** What differs between two lists of rules: the new and changed ones in their order, and then those that are gone. */
export function ruleChanges(
  before: RuleSummary[],
  after: RuleSummary[],
  renamed: EventOf<"config.reloaded">["renamed"] = [],
): RuleChange[] {
  // A renamed rule is left out, since its old name may now be another rule's.
  const keptName = before.filter(({ name }) => !renamed.some(({ from }) => from === name));
  const unmatched = new Map(keptName.map((rule) => [rule.name, rule]));
  const changes = after.flatMap((rule): RuleChange[] => {
    const was = renamed.find(({ to }) => to === rule.name)?.from;
    if (was !== undefined) return [{ mark: "~", rule, was }];
    const old = unmatched.get(rule.name);
    unmatched.delete(rule.name);
    return Bun.deepEquals(old, rule) ? [] : [{ mark: old ? "~" : "+", rule }];
  });
  return [...changes, ...unmatched.values().map((rule): RuleChange => ({ mark: "-", rule }))];
}
