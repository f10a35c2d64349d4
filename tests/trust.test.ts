import { describe, expect, test } from "bun:test";
import { chmodSync, closeSync, futimesSync, openSync, readFileSync } from "node:fs";
import { builtCommand } from "./support/build.ts";
import { isRunning, launch, project, watching } from "./support/command.ts";
import { WITHOUT_ROOTS_RIGHTS } from "./support/needs.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

test("a change made during a real queue overflow, in a folder made during it, gets its run and no other rule does", async () => {
  const rules = [{ files: ["queries/**"] }, { name: "bystander", files: ["other/*"] }];
  const folder = project({ rules, files: { "other/a": "", "queries/again/a": "" } });
  const watcher = await watching(folder);
  await watcher.caughtUp();
  watcher.child.kill("SIGSTOP");
  await until(async () => !/^[^T]/m.test(await folder.sh(`ps -L -o stat= -p ${watcher.pid}`)));
  const noise = ["x", "y"].map((name) => openSync(folder.path(name), "w"));
  const queueLength = Number(readFileSync("/proc/sys/fs/inotify/max_queued_events", "utf8"));
  for (let n = 0; n < queueLength + 1000; n++) futimesSync(noise[n % 2], n, n);
  noise.forEach((descriptor) => void closeSync(descriptor));
  await folder.sh("mkdir queries/new; echo 1 >queries/new/a; rm -r queries/again; mkdir queries/again");
  watcher.child.kill("SIGCONT");

  expect((await watcher.started()).paths.sort()).toEqual(["queries/again/a", "queries/new/a"]);
  await watcher.settled();
  await folder.sh("echo 2 >queries/new/a; echo 2 >queries/again/b");
  expect((await watcher.started(2)).paths.sort()).toEqual(["queries/again/b", "queries/new/a"]);
  expect([watcher.runs("bystander"), watcher.events("notice")]).toMatchObject([[], [{ code: "events-lost" }]]);
});

describe("survival", () => {
  test("an unreadable folder gets one message, and is watched once it can be read", async () => {
    const folder = project({ rules: [{ files: ["src/**"] }], files: { "src/locked/a": "" } });
    chmodSync(folder.path("src/locked"), 0);
    const watcher = await watching(folder, [], { command: [...WITHOUT_ROOTS_RIGHTS, builtCommand()] });
    await folder.sh("touch src/locked src/b");
    await watcher.finished();
    chmodSync(folder.path("src/locked"), 0o755);
    await watcher.settled();
    const runs = watcher.runs().length;
    folder.write("src/locked/new");
    expect(await watcher.started(runs + 1)).toMatchObject({ paths: ["src/locked/new"] });
    expect(watcher.events("notice")).toMatchObject([
      { code: "unreadable-folder", message: expect.stringContaining("src/locked") },
    ]);
  });

  test("a full disk under the logfile gets one message", async () => {
    const watcher = await watching(project({}), ["--logfile", "/dev/full"]);
    await watcher.caughtUp();
    await watcher.caughtUp();
    expect(watcher.events("notice")).toMatchObject([
      { code: "logfile-failed", message: expect.stringContaining("disk is full") },
    ]);
  });

  test("a closed stdout gets one message and a clean end", async () => {
    const folder = project({
      rules: [{ files: ["f"], script: "echo $$ >../pid; exec yes", "run-on-start": true }],
      files: { f: "" },
    });
    const pipeline = launch(folder, [], {
      command: ["bash", "-c", 'set -o pipefail; "$0" | head -n 9', builtCommand()],
    });
    expect([await pipeline.exited, pipeline.stderr]).toEqual([141, "warning: stdout was closed, so gel-watch stops\n"]);
    expect(isRunning(Number(folder.read("../pid")))).toBe(false);
  });

  test("names that are not UTF-8 get one message, and their runs", async () => {
    const folder = project({
      rules: [{ files: ["src/*"], script: "echo $#", "pass-paths": true }],
      files: { "src/a": "" },
    });
    const watcher = await watching(folder);
    for (const count of [1, 2]) {
      await folder.sh(`echo >src/$(printf '${count}\\377')`);
      await watcher.finished(count);
    }
    expect([watcher.runs()[0].paths, watcher.output()]).toEqual([["src/1\ufffd"], "0\n0\n"]);
    expect(watcher.events("notice")).toMatchObject([{ code: "invalid-name" }]);
  });

  test("the root's removal gets one message and a clean end", async () => {
    const folder = project({
      rules: [{ files: ["f"], script: "echo $$ >../pid; exec sleep 300", "run-on-start": true }],
    });
    const watcher = await watching(folder);
    const pid = Number(await until(() => folder.read("../pid")));
    await folder.sh("rm -r ../project");
    expect(await watcher.exited).toBe(1);
    expect(watcher.events("notice")).toMatchObject([{ level: "error", code: "root-removed" }]);
    expect([watcher.events().at(-1).reason, watcher.stderr, isRunning(pid)]).toEqual(["error", "", false]);
  });
});
