import { expect, test } from "bun:test";
import { historyWork, isPending } from "./migration-files.ts";

const FILES = ["m1a", "m1b"].map((id) => ({ name: `${id}.edgeql`, text: `# one\nCREATE MIGRATION ${id} ONTO x {};` }));

test.each([
  ["an empty branch needs every file", [], 2, false],
  ["a branch at a file needs those after it", ["m1a"], 1, false],
  ["a branch at the last file needs nothing", ["m1a", "m1b"], 0, false],
  ["edits on top of the last file need nothing", ["m1a", "m1b", "dev"], 0, false],
  ["edits on top of an earlier file need a rewrite", ["m1a", "dev"], 0, true],
])("%s", (_name, names, count, rewrite) => {
  const work = historyWork(FILES, { head: names.at(-1) ?? "", names });
  expect(work).toEqual({ pending: FILES.slice(FILES.length - count), rewrite });
});

test("a head that is in no file counts as behind, and a revision limits what is pending", () => {
  const names = ["m1a", "m1b"];
  expect([isPending(names, "m1b"), isPending(names, "squashed"), isPending(names, "m1a", "m1a")]).toEqual([
    false,
    true,
    false,
  ]);
});
