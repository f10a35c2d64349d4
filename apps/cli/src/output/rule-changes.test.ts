import { expect, test } from "bun:test";
import { ruleChanges } from "./rule-changes.ts";

/** `a1` is a rule named `a` with the script `1`, and `ab` a rename from `a` to `b`. */
const rules = (list) => list.map(([name, script]) => ({ name, files: [], script }));

test.each([
  ["two rules swap names", ["a1", "b2"], ["b1", "a2"], ["ab", "ba"], ["~b1 a", "~a2 b"]],
  ["a new rule takes a renamed rule's name", ["a1"], ["b1", "a2"], ["ab"], ["~b1 a", "+a2"]],
  ["a rule takes the name of one that is removed", ["a1", "b2"], ["b1"], ["ab"], ["~b1 a", "-b2"]],
  ["the watcher is of a release that tells of no renames", ["a1"], ["b1"], undefined, ["+b1", "-a1"]],
])("the changes are told apart when %s", (_when, before, after, renames, expected) => {
  const renamed = renames?.map(([from, to]) => ({ from, to }));
  const changes = ruleChanges(rules(before), rules(after), renamed);
  expect(changes.map(({ mark, rule, was = "" }) => `${mark}${rule.name}${rule.script} ${was}`.trim())).toEqual(
    expected,
  );
});
