import { expect, test } from "bun:test";
import { whyStarted } from "./wording.ts";

test.each([
  ["change", ["a.edgeql"], false, "a.edgeql changed"],
  ["change", [], true, "the database changed"],
  ["change", ["a.edgeql", "b.edgeql"], true, "the database changed, for a.edgeql and 1 more"],
  ["catch-up", ["a.edgeql"], true, "the database changed since the last run, for a.edgeql"],
  ["catch-up", [], false, "no successful run is on record"],
])("a run for %s with %j says only what is known to have changed (%p)", (cause, paths, schemaChanged, said) => {
  expect(whyStarted({ kind: "rule", cause, paths, pathCount: paths.length, schemaChanged })).toBe(said);
});
