import { expect, test } from "bun:test";
import { gelWatch, project } from "./support/command.ts";
import { bePatient } from "./support/until.ts";

bePatient();

test.each([
  ["q/*.edgeql", "q/a.edgeql", "triggers 1 rule\n  ✓ rule"],
  ["q/*.edgeql", "q/x/a.edgeql", '* does not cross folders, so use **: "q/**/*.edgeql"'],
  ["q/*.edgeql", "app/q/a.edgeql", 'starts at the project\'s root, so use **: "**/q/*.edgeql"'],
  ["q/*.edgeql", "Q/a.edgeql", "letter case"],
  ["app/[id]/*", "app/[id]/a", "'app/\\[id\\]/*'"],
  ["q/*.edgeql", "other", "no match for q/*.edgeql\n"],
  ["**", "a/.b.swp", "scratch"],
  ["**", "a/node_modules/b", "node_modules is ignored unless"],
  ["**", "own/a", 'ignored by "own" in the rule\'s ignore'],
  ["**", "shared/a", 'ignored by "shared" in the ignore setting'],
  ["**", "a/out/b", "a/out is ignored by a .gitignore"],
  ["**", "watch.log", "logfile"],
  ["**", "link/a", "link is a symlink out"],
  ["**", "../a", "outside the project"],
  ["q/*", "dbschema/default.gel", "Under --migrate"],
])("with %s, explain %s", async (glob, path, words) => {
  const settings = { ignore: ["shared"], gitignore: true, logfile: "watch.log" };
  const folder = project({ rules: [{ files: [glob], ignore: ["own"] }], settings, files: { ".gitignore": "out/" } });
  await folder.sh("ln -s .. link");
  expect(await gelWatch(folder, ["explain", path])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining(words),
  });
});

test("a path is taken from the working directory, and a folder is refused", async () => {
  const folder = project({ rules: [{ files: ["q/*"] }], files: { "q/a": "" } });
  expect((await gelWatch(folder, ["explain", "a"], { cwd: folder.path("q") })).stdout).toStartWith(
    "q/a triggers 1 rule",
  );
  expect((await gelWatch(folder, ["explain", "q"])).status).toBe(2);
});
