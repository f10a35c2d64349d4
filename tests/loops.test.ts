import { describe, expect, test } from "bun:test";
import { manifest, project, verdict, watching } from "./support/command.ts";
import { GATE } from "./support/folder.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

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

test("a generator that removes its output and writes it again settles", async () => {
  const script = "rm -r src/made; mkdir src/made; echo same >src/made/a";
  const folder = project({ rules: [{ files: ["src"], script }], files: { "src/made/a": "same\n" } });
  const watcher = await watching(folder);
  folder.write("src/a");
  expect([(await verdict(folder)).ok, watcher.events("notice")]).toEqual([true, []]);
  expect(watcher.runs().length).toBeLessThanOrEqual(3);
});

test("a file that a run has read, and that is gone again before the run ends, earns another", async () => {
  const folder = project({
    rules: [{ files: ["q/**"], script: `echo begun; ${GATE}; find q -type f >../list; ${GATE}` }],
    files: { "q/a": "" },
  });
  const watcher = await watching(folder, ["--run-on-start"]);
  await watcher.waitFor(() => watcher.output());
  // While the watcher is stopped, it cannot put a watch on the new folder.
  watcher.child.kill("SIGSTOP");
  folder.write("q/new/b");
  await folder.openGate();
  await until(() => folder.read("../list").includes("q/new/b"));
  await folder.sh("mv q/new/b ..");
  watcher.child.kill("SIGCONT");
  await watcher.caughtUp();
  await folder.openGate();
  await watcher.started(2);
});

test("sockets, pipes, an editor's copy and a file that comes and goes restart no server", async () => {
  const api = { files: ["src"], script: "exec cat", service: true, "debounce-delay": "5s" };
  const folder = project({ rules: [api], files: { "src/a.js": "" } });
  const watcher = await watching(folder);
  await verdict(folder);
  using _listener = Bun.listen({ unix: folder.path("src/s.sock"), socket: { data() {} } });
  await folder.sh("mkfifo src/pipe; cp src/a.js src/flycheck_a.js; touch src/probe");
  await watcher.caughtUp();
  await folder.sh("rm src/probe");
  expect([(await verdict(folder, ["status"])).states, watcher.runs().length]).toEqual([{ rule: "ready" }, 1]);
});

describe("skip-unchanged", () => {
  const RULE = { files: ["q/*"], script: "[ ! -e ../fail ]" };

  test.each([
    ["a rule's key", { rules: [{ ...RULE, "skip-unchanged": true }] }],
    ["a setting", { rules: [RULE], settings: { "skip-unchanged": true } }],
  ])("as %s, spares a run only where the bytes are those of the last success", async (_name, parts) => {
    const folder = project({ ...parts, files: { "q/a": "1\n" } });
    const watcher = await watching(folder);
    const runsFor = async (command) => {
      const before = watcher.runs().length;
      await folder.sh(command);
      await verdict(folder);
      return watcher.runs().length - before;
    };
    const steps = {
      "echo 2 >q/a": 1,
      "touch q/a": 0,
      "echo 2 >../new; mv ../new q/a": 0,
      "echo 2 >q/b": 1,
      "touch ../fail; echo 3 >q/a": 1,
      "rm ../fail; echo 2 >q/a": 1,
      "echo 2 >q/a; echo 2 >q/b": 0,
      "rm q/b": 1,
    };
    for (const [command, runs] of Object.entries(steps))
      expect([command, await runsFor(command)]).toEqual([command, runs]);
  });

  test("with pass-paths, files that were never passed do not keep it from sparing a run", async () => {
    const folder = project({
      rules: [{ ...RULE, "skip-unchanged": true, "pass-paths": true }],
      files: { "q/a": "", "q/b": "" },
    });
    const watcher = await watching(folder);
    for (const path of ["q/a", "q/a", "q/b", "q/b"]) {
      folder.write(path, "1");
      await verdict(folder);
    }
    expect(watcher.runs().map(({ paths }) => paths)).toEqual([["q/a"], ["q/b"]]);
  });

  test("the end of a run from before a reload takes no other rule's new record away", async () => {
    const api = { name: "api", files: ["f"], script: "exec cat", service: true };
    const rules = (script) => [api, { ...RULE, script, "skip-unchanged": true }];
    const folder = project({ rules: rules("true"), files: { "q/a": "" } });
    const watcher = await watching(folder);
    await verdict(folder);
    for (const [path, text] of [
      ["gel.toml", manifest({ rules: rules(":") })],
      ["q/a", "1"],
      ["f", ""],
      ["q/a", "1"],
    ]) {
      folder.write(path, text);
      await verdict(folder);
    }
    expect([watcher.runs().length, watcher.runs("api").length]).toEqual([1, 2]);
  });

  test("a rule's own false beats the setting", async () => {
    const folder = project({
      rules: [{ ...RULE, "skip-unchanged": false }],
      settings: { "skip-unchanged": true },
      files: { "q/a": "" },
    });
    const watcher = await watching(folder, ["--run-on-start"]);
    await watcher.finished();
    await folder.sh("touch q/a");
    await watcher.finished(2);
  });

  test("a generator that writes what was there does not restart the server behind it", async () => {
    const gen = { name: "gen", files: ["src"], script: "grep -v '^#' src >out" };
    const api = { files: ["out"], script: "exec cat", service: true, after: ["gen"], "skip-unchanged": true };
    const folder = project({ rules: [gen, api], files: { src: "a\n", out: "a\n" } });
    const watcher = await watching(folder);
    for (const [text, runs] of [
      ["a\n", 1],
      ["a\n# a comment\n", 1],
      ["b\n", 2],
    ]) {
      folder.write("src", text);
      await verdict(folder);
      expect(watcher.runs()).toHaveLength(runs);
    }
  });
});
