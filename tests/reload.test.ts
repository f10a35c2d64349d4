import { expect, test } from "bun:test";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { builtCommand } from "./support/build.ts";
import { isRunning, manifest, project, verdict, watching } from "./support/command.ts";
import { GATE, tempFolder } from "./support/folder.ts";
import { bePatient } from "./support/until.ts";

bePatient();

test("a saved manifest applies live, and an unchanged rule keeps its run and its queue", async () => {
  const slow = { name: "slow", files: ["s"], script: GATE };
  const folder = project({ rules: [slow, { name: "gone", files: ["g"], script: "exec sleep 300" }] });
  const watcher = await watching(folder, ["--run-on-start"]);
  await watcher.started(1, "slow");
  folder.write("s");
  await watcher.event("run.waiting", { name: "slow" });

  folder.write("gel.toml", manifest({ rules: [{ files: ["new/*"] }, slow], settings: { poll: 20 } }));
  expect((await watcher.event("config.reloaded")).rules.map(({ name }) => name)).toEqual(["rule", "slow", "marker"]);
  expect(await watcher.finished(1, "gone")).toMatchObject({ status: "cancelled" });
  await watcher.finished();
  folder.write("new/a");
  expect(await watcher.started(2)).toMatchObject({ paths: ["new/a"] });
  for (const count of [1, 2]) {
    await folder.openGate();
    expect(await watcher.finished(count, "slow")).toMatchObject({ status: "ok" });
  }
});

test("a rule that is renamed or edited while it runs is run again as it now stands", async () => {
  const rules = (name, script) => [
    { name, files: ["f"], script },
    { files: ["f"], script },
  ];
  const folder = project({ rules: rules("old", "exec sleep 300") });
  const watcher = await watching(folder);
  folder.write("f");
  await watcher.started();
  folder.write("gel.toml", manifest({ rules: rules("new", "echo edited") }));
  await watcher.finished(2);
  await watcher.finished(1, "new");
  expect([watcher.output("new"), watcher.output()]).toEqual(["edited\n", "edited\n"]);
});

test("a file that is written together with the glob for it gets its run, and an older one does not", async () => {
  const folder = project({ rules: [{ files: ["a/*"] }], files: { "b/old": "" } });
  const watcher = await watching(folder);
  await watcher.caughtUp();
  folder.write("gel.toml", manifest({ rules: [{ files: ["a/*", "b/*"] }] }));
  folder.write("b/new");
  expect(await watcher.started()).toMatchObject({ paths: ["b/new"] });
});

test("a bad edit, or a removal, is reported and leaves the old rules in force", async () => {
  const folder = project({ rules: [{ files: ["f"] }] });
  const good = folder.read("gel.toml");
  const watcher = await watching(folder);
  folder.write("gel.toml", "\n[[watch]\n");
  expect((await watcher.event("config.invalid")).problems).toMatchObject([{ line: 2 }]);
  await folder.sh("rm gel.toml");
  await watcher.event("config.invalid", {}, 2);
  folder.write("f");
  await watcher.finished();
  folder.write("gel.toml", good);
  await watcher.event("config.reloaded");
});

test("a watcher goes on when an upgrade has removed its files, and still reports a bad edit", async () => {
  const plain = '[instance]\n[[watch]]\nname = "rule"\nfiles = ["f"]\nscript = "true"\n';
  const folder = tempFolder({ "gel.toml": plain });
  const install = tempFolder();
  cpSync(join(builtCommand(), "../../../.."), install.root, { recursive: true });
  const watcher = await watching(folder, [], { command: [install.path("apps/cli/bin/gel-watch.js")] });
  folder.write("f");
  await watcher.finished();
  await install.sh("rm -r dist");
  folder.write("gel.toml", `${plain}timeout = "soon"\n`);
  expect((await watcher.event("config.invalid")).problems).toMatchObject([{ line: 6 }]);
  folder.write("f");
  expect(await watcher.finished(2)).toMatchObject({ status: "ok" });
});

const PRINTS_PATHS = { script: 'echo "$@"', "pass-paths": true };

/** Checks out a branch on which the manifest has these rules and these files are written. Returns the watcher. */
async function checkOut(folder, rules, files) {
  await folder.sh("git init -qb main; git add .; git commit -qm one; git checkout -qb next");
  folder.write("gel.toml", manifest({ rules }));
  for (const path of files) folder.write(path);
  await folder.sh("git add .; git commit -qm two; git checkout -q main");
  const watcher = await watching(folder);
  await folder.sh("git checkout -q next");
  await verdict(folder);
  return watcher;
}

test("a checkout's files get the runs of the rules that it brings, whether git writes them before the manifest or after", async () => {
  const old = { name: "old", files: ["api/*", "web/*"] };
  const folder = project({ rules: [old], files: { "api/a": "", "api/same": "", "web/a": "" } });
  const rules = [old, { files: ["api/*", "app/*", "web/*", "www/*"], ...PRINTS_PATHS }];
  const watcher = await checkOut(folder, rules, ["api/a", "app/a", "web/a", "www/a"]);
  expect(watcher.runs().map(({ paths }) => paths.sort())).toEqual([["api/a", "app/a", "web/a", "www/a"]]);
  expect(watcher.runs("old")).toHaveLength(1);
});

test("a checkout's files get no run if the manifest that it brings ignores them", async () => {
  const rule = { files: ["api/**", "web/**"], ...PRINTS_PATHS };
  const folder = project({ rules: [rule], files: { "api/vendor/old": "", "web/vendor/old": "" } });
  const watcher = await checkOut(
    folder,
    [{ ...rule, ignore: ["*/vendor"] }],
    ["api/vendor/a", "web/vendor/a", "web/a"],
  );
  expect(watcher.output()).toBe("./web/a\n");
});

test("a rule that is only renamed keeps its process, its result and its record", async () => {
  const rules = (suffix) => [
    {
      name: `api${suffix}`,
      files: ["f"],
      script: "echo $$ >../pid; echo up; exec cat",
      service: true,
      "ready-pattern": "up",
    },
    { name: `good${suffix}`, files: ["f"], script: "echo >>../runs" },
    { name: `bad${suffix}`, files: ["f"], script: "false" },
  ];
  const folder = project({ rules: rules(""), files: { f: "" } });
  const watcher = await watching(folder, ["--catch-up"]);
  await verdict(folder);
  const pid = Number(folder.read("../pid"));
  folder.write("gel.toml", manifest({ rules: rules("2") }));
  expect([(await verdict(folder)).states, isRunning(pid)]).toEqual([
    { api2: "ready", good2: "ok", bad2: "failed" },
    true,
  ]);
  expect((await watcher.event("config.reloaded")).renamed).toEqual(
    ["api", "good", "bad"].map((name) => ({ from: name, to: `${name}2` })),
  );
  await watcher.stop();
  expect([(await verdict(folder)).states.good2, folder.read("../runs")]).toEqual(["ok", "\n"]);
});

test.each([
  ["keeps its failure when it is renamed", "false", "failed"],
  ["is not taken for another that follows the same rule", "exit 2", "idle"],
])("a rule with no files %s", async (_what, script, state) => {
  const rules = (name, script) => [{ files: ["f"] }, { name, files: [], after: ["rule"], script }];
  const folder = project({ rules: rules("old", "false") });
  const watcher = await watching(folder);
  folder.write("f");
  await verdict(folder);
  folder.write("gel.toml", manifest({ rules: rules("new", script) }));
  expect([(await verdict(folder)).states.new, watcher.runs("new")]).toEqual([state, []]);
});

test("two rules that swap names keep their own results", async () => {
  const rules = (first, second) => [
    { name: first, files: ["f"], script: "true" },
    { name: second, files: ["f", "g"], script: "false" },
  ];
  const folder = project({ rules: rules("a", "b") });
  await watching(folder, ["--run-on-start"]);
  expect((await verdict(folder)).states).toEqual({ a: "ok", b: "failed" });
  folder.write("gel.toml", manifest({ rules: rules("b", "a") }));
  expect((await verdict(folder)).states).toEqual({ b: "ok", a: "failed" });
});
