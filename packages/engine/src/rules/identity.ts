import type { Rule } from "@gel-watch/config";

const sameScript = (a: Rule, b: Rule): boolean => a.script === b.script;
const sameFiles = (a: Rule, b: Rule): boolean => Bun.deepEquals(a.files, b.files);

/** Signs that a rule of the new manifest is one of the old, the surest first. */
const SIGNS: ((old: Rule, rule: Rule) => boolean)[] = [
  (old, rule) => old.name === rule.name && sameScript(old, rule),
  (old, rule) => sameScript(old, rule) && sameFiles(old, rule),
  (old, rule) => old.named && old.name === rule.name,
  // A rule without a name is called by its globs, so an edit of those changes both.
  (old, rule) => sameScript(old, rule) && !(old.named && rule.named),
  (old, rule) => old.files.length > 0 && sameFiles(old, rule),
];

/** For each of `rules` that was there before a reload, the rule that it was. No old rule is given twice. */
export function recogniseRules(before: Rule[], rules: Rule[]): Map<Rule, Rule> {
  const recognised = new Map<Rule, Rule>();
  const unclaimed = new Set(before);
  for (const isSame of SIGNS) {
    if (unclaimed.size === 0) break;
    for (const rule of rules.filter((each) => !recognised.has(each))) {
      const old = unclaimed.values().find((each) => isSame(each, rule));
      if (!old) continue;
      recognised.set(rule, old);
      unclaimed.delete(old);
    }
  }
  return recognised;
}
