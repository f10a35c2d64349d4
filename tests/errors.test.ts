import { expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { CHECKOUT } from "./support/build.ts";
import { gelWatch, isRunning, parseEvents, project, watching } from "./support/command.ts";
import { serving } from "./support/feed.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

const GENERATOR = `Generating files for following queries:
Error in file './queries/user.edgeql': InvalidReferenceError: no link or property 'nmae'
   |
 3 |     nmae
   |     ^^^^
`;
const PLACE = {
  message: "InvalidReferenceError: no link or property 'nmae'",
  file: "queries/user.edgeql",
  line: 3,
  column: 5,
};
const RUNAWAY = { script: `echo ${"a".repeat(60)}!`, "error-pattern": "(?<=a)(a+)+\\1$|!" };

async function runOf(rule, { files, settings, options } = {}) {
  const folder = project({ rules: [{ files: ["f"], ...rule }], files, settings });
  const { status, stdout } = await gelWatch(folder, ["run", "rule", "--json"], options);
  const events = parseEvents(stdout);
  return { exit: status, events, ...events.find(({ type }) => type === "run.finished") };
}

function matchersOf(pid) {
  return readdirSync("/proc").filter((name) => {
    try {
      return new RegExp(`matcher[^\0]*\0${pid}\0$`).test(readFileSync(`/proc/${name}/cmdline`, "latin1"));
    } catch {
      return false;
    }
  });
}

test("a generator that prints an error and exits 0 fails its run, and is not recorded as a success", async () => {
  const folder = project({ rules: [{ files: ["said"], script: "cat said" }], files: { said: GENERATOR } });
  for (const _ of [1, 2]) {
    const { status, stdout } = await gelWatch(folder, ["run", "rule", "--changed", "--json"]);
    expect([status, parseEvents(stdout).find(({ type }) => type === "run.finished")]).toMatchObject([
      1,
      { status: "failed", exitCode: 0, diagnostic: PLACE, diagnostics: [PLACE] },
    ]);
  }
});

test("it fails a hook too, whose streams stay apart, and error-pattern = false lets both pass", async () => {
  const hooks = { schema: { update: { after: "cat said; echo aside >&2" } } };
  const files = { said: GENERATOR };
  const hook = await gelWatch(project({ hooks, files }), ["hook", "schema.update.after"]);
  expect([hook.status, hook.stdout]).toEqual([1, GENERATOR]);
  expect(hook.stderr).toContain("aside\n");
  expect(hook.stderr).toEndWith(`\nqueries/user.edgeql:3:5: ${PLACE.message}\n`);

  const settings = { "error-pattern": false };
  expect((await gelWatch(project({ hooks, files, settings }), ["hook", "schema.update.after"])).status).toBe(0);
  expect(await runOf({ script: "cat said" }, { files, settings })).toMatchObject({ exit: 0, diagnostics: [] });
});

test("the setting holds for hooks and for rules that have no pattern of their own", async () => {
  const settings = { "error-pattern": "^oops" };
  const hooks = { schema: { update: { after: "echo oops >&2" } } };
  expect((await gelWatch(project({ hooks, settings }), ["hook", "schema.update.after"])).status).toBe(1);
  expect((await runOf({ script: "echo oops" }, { settings })).status).toBe("failed");
  expect((await runOf({ script: "echo oops", "error-pattern": "other" }, { settings })).status).toBe("ok");
});

test.each([
  ["the bundle", undefined],
  ["the source", { command: ["bun", `${CHECKOUT}/apps/cli/src/main.ts`] }],
])("from %s, error-pattern reads coloured, split and unfinished lines of both streams", async (_from, options) => {
  const script = `printf '\\033[31mBAD\\033[0m %s/q/a' "$PWD"; echo between >&2; printf '.txt:4 no good\\nnot BAD\\n'; printf 'BAD ./b:1 last' >&2`;
  const pattern = "^BAD (?<file>\\S+):(?<line>\\d+) (?<message>.*)$";
  expect(await runOf({ script, "error-pattern": pattern }, { options })).toMatchObject({
    exit: 1,
    exitCode: 0,
    diagnostics: [
      { message: "no good", file: "q/a.txt", line: 4, column: null },
      { message: "last", file: "b", line: 1, column: null },
    ],
  });
});

test("a match is found after a flood and deep inside a huge line, and ^ holds only at a line's start", async () => {
  const huge = "head -c 300000 /dev/zero | tr '\\0' x";
  const script = `seq 200000; ${huge}; printf NEEDLE; ${huge}`;
  expect((await runOf({ script, "error-pattern": "NEEDLE" })).status).toBe("failed");
  expect((await runOf({ script: `printf y; ${huge}`, "error-pattern": "^x" })).status).toBe("ok");
});

test("a failed run has at most 100 diagnostics, even from the middle of a flood, and a good run has none", async () => {
  const errors = "seq 300 | sed 's/.*/src\\/a.c:&:2: error: bad/'";
  const { diagnostics } = await runOf({ script: `seq 200000; ${errors}; seq 200000; exit 2` });
  expect([diagnostics.length, diagnostics[99]]).toEqual([
    100,
    { message: "error: bad", file: "src/a.c", line: 100, column: 2 },
  ]);
  expect(await runOf({ script: errors })).toMatchObject({ status: "ok", diagnostics: [] });
});

test("an error that both the user's pattern and a built-in one read is listed once", async () => {
  const script = "echo 'src/a.ts(1,7): error TS2322: wrong'; cat said";
  for (const pattern of ["rror", "^(?<file>\\S+)\\((?<line>\\d+),\\d+\\): error (?<message>.*)"]) {
    const { diagnostics } = await runOf({ script, "error-pattern": pattern }, { files: { said: GENERATOR } });
    expect(diagnostics.map(({ file }) => file)).toEqual(["queries/user.edgeql", "src/a.ts"]);
  }
});

test.each([[[]], [["-q"]]])("with %j, a failed run ends with lines that open from the user's folder", async (flags) => {
  const script = "echo 'src/a.ts(1,7): error TS1: one'; echo 'b.ts(2,3): error TS2: two'; echo summary; exit 2";
  const folder = project({ rules: [{ files: ["f"], script }], files: { "src/a.ts": "" } });
  const { stdout } = await gelWatch(folder, ["run", "rule", ...flags], { cwd: folder.path("src") });
  expect(stdout).toMatch(
    /✗ failed with exit status 2 .*\na\.ts:1:7: error TS1: one\n\.\.\/b\.ts:2:3: error TS2: two\n$/,
  );
});

test("a pattern that backtracks without end fails its own run and no other, and leaves no process", async () => {
  const rules = [
    { files: ["f"], ...RUNAWAY },
    { name: "other", files: ["f"], script: "echo fine", "error-pattern": "bad" },
  ];
  const folder = project({ rules });
  const watcher = await watching(folder);
  folder.write("f");
  expect(await watcher.finished()).toMatchObject({
    status: "failed",
    diagnostic: { message: expect.stringContaining("took too long") },
  });
  expect((await watcher.finished(1, "other")).status).toBe("ok");
  expect(watcher.events("notice").map(({ code }) => code)).toEqual(["pattern-failed"]);
  await until(() => matchersOf(watcher.pid).length === 0);
});

test("while a slow pattern is at work on a flood, other rules run and the status is given", async () => {
  const rules = [
    { files: ["f"], script: `yes ${"a".repeat(21)}!`, "error-pattern": "^(a+)+$", "run-on-start": true },
    { name: "other", files: ["g"], script: "echo bad", "error-pattern": "bad" },
  ];
  const folder = project({ rules });
  const watcher = await serving(folder);
  await until(() => matchersOf(watcher.pid)[0]);
  folder.write("g");
  expect((await watcher.finished(1, "other")).diagnostic.message).toBe("bad");
  const status = await (await fetch(watcher.url("/api/status"))).json();
  expect(status.running).toMatchObject([{ name: "rule" }]);
});

test.each([
  ["is waiting", { script: "echo hi; sleep 300", "error-pattern": "bad" }, 0],
  ["is at work", { script: `yes ${"a".repeat(21)}!`, "error-pattern": "^(a+)+$" }, 30],
])("a matcher that %s does not outlive a killed watcher", async (_state, rule, ticks) => {
  const watcher = await watching(project({ rules: [{ files: ["f"], "run-on-start": true, ...rule }] }));
  const matcher = await until(() => matchersOf(watcher.pid)[0]);
  const processorTicks = () => Number(readFileSync(`/proc/${matcher}/stat`, "latin1").split(" ")[13]);
  await until(() => processorTicks() >= ticks);
  await watcher.stop("SIGKILL");
  await until(() => !isRunning(matcher));
});

test("a matcher that is killed at work fails the run, since its lines were not checked", async () => {
  const rule = { files: ["f"], script: `yes ${"a".repeat(21)}! | head -n 5000`, "error-pattern": "^(a+)+$" };
  const watcher = await watching(project({ rules: [{ ...rule, "run-on-start": true }] }));
  process.kill(Number(await until(() => matchersOf(watcher.pid)[0])), "SIGKILL");
  expect((await watcher.finished()).diagnostic.message).toContain("could not be checked");
});
