import { expect, test } from "bun:test";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { builtCommand } from "./support/build.ts";
import { gelWatch, isRunning, launch, parseEvents, project } from "./support/command.ts";
import { tempFolder } from "./support/folder.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

const RULES = [
  { name: "a", files: ["a/*"] },
  { name: "b", files: ["b/*"], script: "exit $(cat b/status)", "retry-delay": 1 },
  { name: "server", files: ["a/*"], script: "exit 9", "on-busy": "restart" },
];

/** The exit status, and then the rules that ran. */
async function run(folder, ...args) {
  const { status, stdout } = await gelWatch(folder, ["run", "--json", "--serial", ...args]);
  return [
    status,
    ...parseEvents(stdout).flatMap(({ type, name }) => (type === "run.started" && name !== "marker" ? name : [])),
  ];
}

test("it runs every rule but a server, or those named, and exits with a failed script's status", async () => {
  const folder = project({ rules: RULES, files: { "b/status": "7" } });
  expect([await run(folder), await run(folder, "a"), await run(folder, "server")]).toEqual([
    [7, "a", "b"],
    [0, "a"],
    [9, "server"],
  ]);
  expect(await gelWatch(folder, ["run", "a", "sever"])).toMatchObject({
    status: 2,
    stdout: "",
    stderr: expect.stringContaining('"server"'),
  });
});

test("--changed runs what is out of date or last failed", async () => {
  const folder = project({ rules: RULES, files: { "a/1": "", "b/status": "7" } });
  expect([await run(folder, "--changed"), await run(folder, "--changed")]).toEqual([
    [7, "a", "b"],
    [7, "b"],
  ]);
  folder.write("b/status", "0");
  expect([await run(folder, "--changed"), await run(folder, "--changed")]).toEqual([[0, "b"], [0]]);
  folder.write("a/1");
  expect(await run(folder, "--changed")).toEqual([0, "a"]);
});

test("--changed goes on to a rule whose input another has just written", async () => {
  const rules = [
    { name: "last", files: ["mid"], script: "cp mid out" },
    { name: "first", files: ["in"], script: "cp in mid" },
  ];
  const folder = project({ rules, files: { in: "1", mid: "1" } });
  await run(folder);
  await run(folder, "--changed");
  folder.write("in", "2");
  expect([await run(folder, "--changed"), folder.read("out")]).toEqual([[0, "first", "last"], "2"]);
});

test("a file that was changed and put back during a run is not taken for dealt with, but a formatter settles", async () => {
  const folder = project({
    rules: [{ files: ["in"], script: "sleep 0.02; echo B >in; echo A >in" }],
    files: { in: "A\n" },
  });
  expect([await run(folder), await run(folder, "--changed"), await run(folder, "--changed")]).toEqual([
    [0, "rule"],
    [0, "rule", "rule"],
    [0],
  ]);
});

/** A project with one rule and no other, for the file `in`. */
function onlyRule(script, text) {
  const toml = `[instance]\n[[watch]]\nname = "rule"\nfiles = ["in"]\nscript = '${script}'\n`;
  return tempFolder({ "gel.toml": toml, in: text });
}

test.each([["wait"], ["run --changed"]])(
  "%s does not pass a file that was swapped for a good one while the script read it",
  async (command) => {
    const stash = "mkdir ../once && echo good >in";
    const script = `cp in ../saved; ${stash}; grep good in; status=$?; cp ../saved in; exit $status`;
    const folder = onlyRule(script, "bad\n");
    expect(await gelWatch(folder, command.split(" "))).toMatchObject({ status: 1 });
  },
);

test.each([
  ["formats a file", "sed -i s/a/b/ in", [0, "rule"]],
  ["fails once it has mended a file", "grep b in || ! sed -i s/a/b/ in", [1, "rule"]],
  ["takes its file away", "mv in ..", [0, "rule"]],
  ["rewrites the same bytes", "echo a >in", [0, "rule", "rule"]],
  ["moves its file away and back", "mkdir ../once && mv in .. && mv ../in .; true", [0, "rule", "rule"]],
])("--changed comes to an end with a lone rule that %s", async (_what, script, expected) => {
  expect(await run(onlyRule(script, "a\n"), "--changed")).toEqual(expected);
});

test("a rule still gets its run after one whose files never come to rest", async () => {
  const feeding = (name) => ({ name, files: [name], script: `echo more >>${name}` });
  const rules = [feeding("a"), feeding("b"), { name: "test", files: ["t"], after: ["a"], script: "exit 7" }];
  const [status, ...ran] = await run(project({ rules, files: { a: "", b: "", t: "" } }), "--changed");
  expect([status, ran.at(-1)]).toEqual([7, "test"]);
});

test("in a git hook it does not wait for the lock that git holds", async () => {
  const folder = project({ rules: [{ files: ["f"], script: "ls .git/index.lock >../seen" }], files: { f: "" } });
  await folder.sh("git init -q; git add .");
  folder.write(".git/hooks/pre-commit", `#!/bin/sh\nexec '${builtCommand()}' run rule`, { mode: 0o755 });
  await folder.sh("git commit -qam first");
  expect(folder.read("../seen")).toBe(".git/index.lock\n");
});

test("a timeout or a signal ends all that the script started, and limited retries are made", async () => {
  const script = "sleep 300 & echo $! >>../pids; (sleep 300 & echo $! >>../pids); wait";
  const folder = project({
    rules: [
      { files: ["f"], script },
      { name: "slow", files: ["f"], script: "sleep 300", timeout: 20, "retry-delay": 1, "retry-attempts": 1 },
    ],
  });
  expect(await run(folder, "slow")).toEqual([143, "slow", "slow"]);
  const command = launch(folder, ["run", "rule"]);
  await until(() => folder.lines("../pids").length === 2);
  expect([await command.stop(), folder.lines("../pids").filter(isRunning)]).toEqual([143, []]);
});

test("a fault of gel-watch's own fails the command", async () => {
  const folder = project({
    rules: [{ files: ["q/*"], script: "echo wrong", "error-pattern": "wrong" }],
    files: { "q/a": "" },
  });
  const install = tempFolder();
  cpSync(join(builtCommand(), "../../../.."), install.root, { recursive: true });
  await install.sh("rm dist/worker.js");
  const { status, output } = await gelWatch(folder, ["run"], { command: [install.path("apps/cli/bin/gel-watch.js")] });
  expect([status, output]).toEqual([1, expect.stringContaining("✗")]);
});
