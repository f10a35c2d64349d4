import { expect, test } from "bun:test";
import { isRunning, project, watching } from "./support/command.ts";
import { GATE } from "./support/folder.ts";
import { bePatient } from "./support/until.ts";

bePatient();

test("three saves during a slow script give exactly one more run", async () => {
  const folder = project({ rules: [{ files: ["*.q"], script: GATE }] });
  const watcher = await watching(folder);
  folder.write("a.q");
  await watcher.started();
  for (const file of ["a.q", "b.q", "c.q"]) {
    folder.write(file);
    await watcher.caughtUp();
  }
  expect(watcher.runs()).toHaveLength(1);
  expect(watcher.events("run.waiting")).toMatchObject([{ name: "rule", reason: "busy" }]);
  await folder.openGate();
  expect(await watcher.started(2)).toMatchObject({ paths: ["a.q", "b.q", "c.q"], pathCount: 3, cause: "change" });
  await folder.openGate();
  await watcher.settled();
  expect(watcher.runs()).toHaveLength(2);
});

test("steady writes starve neither their own rule nor another", async () => {
  const folder = project({ rules: [{ files: ["busy"] }, { name: "other", files: ["calm"] }] });
  const watcher = await watching(folder);
  folder.write("calm");
  await watcher.waitFor(() => {
    folder.write("busy");
    return watcher.runs().length > 0;
  });
  expect(watcher.runs("other")).toHaveLength(1);
});

test("a failing script, a missing command and a missing shell are reported, and watching goes on", async () => {
  const rules = [
    { name: "fails", files: ["f"], script: "echo oops >&2; exit 3" },
    { name: "missing", files: ["f"], script: "no-such-command" },
    { name: "killed", files: ["f"], script: "kill -9 $$" },
  ];
  const folder = project({ rules });
  const watcher = await watching(folder);
  for (const count of [1, 2]) {
    folder.write("f");
    expect(await watcher.finished(count, "fails")).toMatchObject({ status: "failed", exitCode: 3, signal: null });
    expect(await watcher.finished(count, "missing")).toMatchObject({ status: "failed", exitCode: 127 });
    expect(await watcher.finished(count, "killed")).toMatchObject({
      status: "failed",
      exitCode: null,
      signal: "SIGKILL",
    });
  }
  expect(watcher.events("run.output", { name: "fails" })[0]).toMatchObject({ stream: "stderr", text: "oops\n" });
  expect(watcher.output("missing")).toContain("not found");

  const shellless = await watching(project({ rules: [{ files: ["f"] }], settings: { shell: ["no-such-shell"] } }), [
    "--run-on-start",
  ]);
  expect(await shellless.finished()).toMatchObject({ status: "failed", exitCode: 127 });
  expect(shellless.events("notice", { code: "start-failed" })[0].message).toContain("no-such-shell was not found");
});

test("restart stops the running copy before it starts the next", async () => {
  const script = "echo $$ >>../pids; exec sleep 300";
  const folder = project({ rules: [{ files: ["f"], script, "on-busy": "restart", "run-on-start": true }] });
  const watcher = await watching(folder, ["--serial"]);
  await watcher.waitFor(() => folder.lines("../pids").length === 1);
  await watcher.caughtUp();
  folder.write("f");
  await watcher.waitFor(() => folder.lines("../pids").length === 2);
  expect(folder.lines("../pids").map(isRunning)).toEqual([false, true]);
  await watcher.started(2);
  expect(watcher.events(undefined, { name: "rule" }).map(({ cause, status }) => cause ?? status)).toEqual([
    "start",
    "cancelled",
    "change",
  ]);
});

test("a timeout stops the run, and retries stop at their count", async () => {
  const folder = project({
    rules: [{ files: ["f"], script: "sleep 300", timeout: "30ms", "retry-delay": 1, "retry-attempts": 2 }],
  });
  const watcher = await watching(folder);
  for (const total of [3, 6]) {
    folder.write("f");
    expect(await watcher.finished(total)).toMatchObject({ status: "timeout" });
    await watcher.settled();
    expect(
      watcher
        .runs()
        .slice(total - 3)
        .map(({ cause, paths }) => [cause, paths]),
    ).toEqual([
      ["change", ["f"]],
      ["retry", ["f"]],
      ["retry", ["f"]],
    ]);
  }
});

test.each([
  [["--serial"], 1],
  [["--jobs", "2"], 2],
  [[], 3],
])("with %j, %d rules run at once", async (flags, most) => {
  const names = ["a", "b", "c"];
  const folder = project({
    rules: names.map((name) => ({ name, files: ["f"], script: "until [ -e ../go ]; do sleep 0.01; done" })),
  });
  const watcher = await watching(folder, flags);
  folder.write("f");
  await watcher.waitFor(
    () => watcher.events("run.started").length + watcher.events("run.waiting", { reason: "jobs" }).length === 3,
  );
  expect(watcher.events("run.started")).toHaveLength(most);
  folder.write("../go");
  for (const name of names) expect(await watcher.finished(1, name)).toMatchObject({ status: "ok" });
});

test("pass-paths hands over the files that still exist, as text", async () => {
  const names = ["-rf", "a b", "$(touch pwned)", "it's", "new\nline", "*"];
  const folder = project({
    rules: [{ files: ["in/*"], script: 'printf "%s\\0" "$@"', "pass-paths": true, "debounce-delay": 150 }],
    files: { "in/gone": "" },
  });
  const watcher = await watching(folder);
  await folder.sh("rm in/gone");
  for (const name of names) folder.write(`in/${name}`);
  await watcher.settled();
  expect(watcher.output().split("\0").filter(Boolean).sort()).toEqual(names.map((name) => `./in/${name}`).sort());
  expect(await Bun.file(folder.path("pwned")).exists()).toBe(false);
});

test("more paths than a command line holds go in batches, as one run", async () => {
  const folder = project({ rules: [{ files: ["in/*"], script: "echo $#; exit 1", "pass-paths": true }] });
  for (let n = 0; n < 1500; n++) folder.write(`in/${"x".repeat(200)}${n}`, "");
  const watcher = await watching(folder, ["--run-on-start"]);
  expect(await watcher.finished()).toMatchObject({ status: "failed", exitCode: 1 });
  const sizes = watcher.output().trim().split("\n").map(Number);
  expect(sizes.length).toBeGreaterThan(1);
  expect(sizes.reduce((a, b) => a + b)).toBe(1500);
});
