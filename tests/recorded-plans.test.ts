/*
 * Holds the reader of declarations, and the choice of queries, to what real servers said. `bun run record` has a server apply
 * each edit's DDL, compare the whole schema, and describe every query before and after.
 */
import { describe, expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { ddlBetween, mayAlter, mayBreak, Outline } from "@gel-watch/sdl";
import { EDITS, FIRST, QUERIES } from "./support/everyday-edits.ts";
import { isRecording, VERSIONS } from "./support/recording.ts";

const NAMES = Object.keys(QUERIES);
const RECORDING_MS = 3_600_000;

const steps = [];
for (const [what, old, text, planned = "from-edit"] of EDITS) {
  const before = steps.findLast((step) => step.planned !== "refused")?.after ?? FIRST;
  const after = before.map((file) => file.replace(old, () => text));
  const outlines = [new Outline(before), new Outline(after)];
  steps.push({ what, planned, after, outlines, ddl: ddlBetween(...outlines)?.text ?? null });
}

async function record(file) {
  const { JudgedBranch } = await import("../bench/plans/judge.ts");
  await using branch = await JudgedBranch.create();
  expect(await branch.migrateByServer(FIRST)).toBeUndefined();
  const lines = [];
  for (const { what, after, ddl } of steps) {
    const { planned, altered, broken, faults } = await branch.judge({ after, queries: Object.values(QUERIES) });
    const named = (indexes) => indexes.map((at) => NAMES[at]);
    lines.push(`${JSON.stringify({ what, ddl, planned, altered: named(altered), broken: named(broken), faults })}\n`);
  }
  writeFileSync(file, lines.join(""));
}

describe.each(VERSIONS)("on Gel %s", (version) => {
  const file = `${import.meta.dir}/recordings/${version}/everyday-edits.jsonl`;
  if (isRecording) test("the edits are recorded", () => record(file), RECORDING_MS);

  test.each(steps)("$what", ({ what, planned, ddl, outlines }) => {
    const lines = readFileSync(file, "utf8").trim().split("\n");
    const recorded = lines.map((line) => JSON.parse(line)).find((line) => line.what === what);
    expect(recorded).toMatchObject({ ddl, planned, faults: [] });
    expect(recorded.altered.filter((name) => !mayAlter(...outlines, QUERIES[name]))).toEqual([]);
    expect(recorded.broken.filter((name) => !mayBreak(...outlines, QUERIES[name]))).toEqual([]);
  });
});

test.each([
  ["a property", ["users", "deep", "through", "me", "authors", "posts", "newest", "back"]],
  ["a required property", ["posts", "deep", "through", "authors", "newest", "back", "new post"]],
  ["an index and an annotation", []],
  ["no type", []],
  ["a property in another module", ["users", "posts", "deep", "through", "me", "authors", "newest", "back"]],
])("for %s it picks no more queries than these", (edit, most) => {
  const { outlines } = steps.find(({ what }) => what === edit);
  expect(NAMES.filter((name) => mayAlter(...outlines, QUERIES[name]) && !most.includes(name))).toEqual([]);
});
