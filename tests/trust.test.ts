import { describe, expect, test } from "bun:test";
import { chmodSync, closeSync, cpSync, futimesSync, openSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { builtCommand } from "./support/build.ts";
import { isRunning, launch, manifest, project, watching } from "./support/command.ts";
import { GATE, tempFolder } from "./support/folder.ts";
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

describe.each([[[]], [["--poll", "20"]]])("loops, with %j", (flags) => {
  test.each([
    ["sed -i", "sed -i s/messy/tidy/ src/*"],
    ["a rewrite in place", "for f in src/*; do sed s/messy/tidy/ $f >../copy; cat ../copy >$f; done"],
  ])("%s over its own input settles within three runs", async (_name, script) => {
    const folder = project({ rules: [{ files: ["src/*"], script }], files: { "src/a": "a", "src/b": "messy" } });
    const watcher = await watching(folder, flags);
    folder.write("src/a", "messy\n");
    await watcher.finished(2);
    await watcher.settled();
    expect([folder.read("src/a"), watcher.events("notice")]).toEqual(["tidy\n", []]);
    expect(watcher.runs().length).toBeLessThanOrEqual(3);
  });

  test("an edit made during the formatter's rerun is not lost", async () => {
    const script = `sed -i s/messy/tidy/ a; echo >>../runs; [ $(wc -l <../runs) != 2 ] || ${GATE}`;
    const folder = project({ rules: [{ files: ["a"], script }] });
    const watcher = await watching(folder, flags);
    folder.write("a", "messy 1\n");
    await until(() => folder.read("../runs").length === 2);
    folder.write("a", "messy 2\n");
    await folder.openGate();
    await watcher.finished(3);
    await watcher.settled();
    expect(folder.read("a")).toBe("tidy 2\n");
  });
});

test("a rule that keeps feeding itself is named, with its files and the remedy", async () => {
  const watcher = await watching(project({ rules: [{ files: ["out/*"], script: "mkdir -p out; echo >>out/log" }] }), [
    "--run-on-start",
  ]);
  expect((await watcher.event("notice", { code: "rule-loop" })).message).toMatch(/^rule .*out\/log.*ignore/);
});

describe("reload", () => {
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

  test("an edit that needs a part of gel-watch that an upgrade has removed asks for a restart, and the old rules stay", async () => {
    const plain = '[instance]\n[[watch]]\nname = "rule"\nfiles = ["f"]\nscript = "true"\n';
    const folder = tempFolder({ "gel.toml": plain });
    const install = tempFolder();
    cpSync(join(builtCommand(), "../../../.."), install.root, { recursive: true });
    const watcher = await watching(folder, [], { command: [install.path("apps/cli/bin/gel-watch.js")] });
    folder.write("f");
    await watcher.finished();
    await install.sh("rm -r dist");
    folder.write("gel.toml", `${plain}timeout = "soon"\n`);
    expect((await watcher.event("notice", { code: "internal-error" })).message).toContain("Start it again");
    folder.write("f");
    expect(await watcher.finished(2)).toMatchObject({ status: "ok" });
  });
});

describe("survival", () => {
  test("an unreadable folder gets one message, and is watched once it can be read", async () => {
    const folder = project({ rules: [{ files: ["src/**"] }], files: { "src/locked/a": "" } });
    chmodSync(folder.path("src/locked"), 0);
    // Root reads anything, unless it gives up the right to.
    const asUser = process.getuid() === 0 ? ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] : [];
    const watcher = await watching(folder, [], { command: [...asUser, builtCommand()] });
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
