import { describe, expect, test } from "bun:test";
import { builtCommand } from "./support/build.ts";
import { gelWatch, isRunning, launch, manifest, project, verdict, watching } from "./support/command.ts";
import { serving } from "./support/feed.ts";
import { GATE } from "./support/folder.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

const CHECK = { files: ["q/**"], script: "! grep -rn bad q | sed 's/:bad.*/:1: bad word/' | grep ." };
const create = (...rules) => project({ rules: rules.length > 0 ? rules : [CHECK], files: { "q/a.q": "good\n" } });

describe("with a watcher", () => {
  test.each([[[]], [["--poll", "1h"]], [["--debounce", "0"]]])(
    "with %j it gives the verdict of the last save",
    async (flags) => {
      const folder = create();
      await watching(folder, flags);
      expect(await verdict(folder)).toMatchObject({ status: 0, ok: true, states: { rule: "idle" } });
      for (const path of ["q/a.q", "q/new/deep/b.q"]) {
        folder.write(path, "\nbad\n");
        const diagnostics = [{ file: path, line: 2, column: 1, message: "bad word" }];
        expect((await verdict(folder)).rules).toEqual([
          { name: "rule", state: "failed", diagnostics, output: `${path}:2:1: bad word\n` },
        ]);
        folder.write(path, "\nok!\n");
        expect(await verdict(folder)).toMatchObject({ status: 0, rules: [{ state: "ok", diagnostics: [] }] });
      }
    },
  );

  test("it waits for the runs that a run sets off, with no `after` between them", async () => {
    const folder = create({ name: "gen", files: ["src"], script: "cp src q/a.q" }, CHECK);
    await watching(folder);
    folder.write("src", "bad\n");
    expect(await verdict(folder)).toMatchObject({ status: 1, ok: false, states: { gen: "ok", rule: "failed" } });
  });

  test("it prints a failure with its output and its place, however much others have printed since", async () => {
    const flood = {
      name: "flood",
      files: ["f"],
      script: "head -c 30000000 /dev/zero | tr '\\0' '\\n' | head -c 12000000",
    };
    const folder = create({ ...CHECK, script: `echo the reason; ${CHECK.script}` }, flood);
    const watcher = launch(folder, ["--quiet"]);
    await until(async () => (await gelWatch(folder, ["status"])).status === 0);
    folder.write("q/a.q", "bad\n");
    await watcher.printed("✗");
    folder.write("f");
    const { status, stdout } = await gelWatch(folder, ["wait"], { cwd: folder.path("q") });
    expect(status).toBe(1);
    expect(stdout).toMatch(/rule +│ the reason\n.*\n.*✗ failed with exit status 1.*\na.q:1:1: bad word\n$/);
  });

  test("it prints nothing into a pipe when all is well", async () => {
    const folder = create();
    await watching(folder, ["--run-on-start"]);
    expect(await gelWatch(folder, ["wait"])).toMatchObject({ status: 0, output: "" });
  });

  test("with names it waits for those and what they come after, and for nothing else", async () => {
    const slow = { name: "slow", files: ["q/*"], script: "exec sleep 300" };
    const folder = create(CHECK, slow, { name: "last", files: [], after: ["rule"] });
    await watching(folder);
    folder.write("q/a.q", "bad\n");
    const { status, states } = await verdict(folder, ["wait", "last"]);
    expect([status, states]).toEqual([1, { rule: "failed", last: "blocked" }]);
    expect((await gelWatch(folder, ["wait", "last"])).stdout).toMatch(/last +■ blocked +until rule passes\n$/);
    expect(await gelWatch(folder, ["wait", "lsat"])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('"last"'),
    });
  });

  test("at the timeout it exits 124 and says what still runs, which goes on", async () => {
    const folder = create({ files: ["q/*"], script: GATE });
    const watcher = await watching(folder, ["--run-on-start"]);
    await watcher.started();
    expect(await verdict(folder, ["wait", "--timeout", "50ms"])).toMatchObject({ status: 124, ok: false });
    expect(await verdict(folder, ["status"])).toMatchObject({ status: 0, ok: false, states: { rule: "running" } });
    await folder.openGate();
    expect(await verdict(folder)).toMatchObject({ status: 0, states: { rule: "ok" } });
  });

  test("a saved manifest is in force before it answers, and a broken one is a failure", async () => {
    const folder = create({ files: ["other/*"] });
    await watching(folder);
    folder.write("q/a.q", "bad\n");
    folder.write("gel.toml", manifest({ rules: [CHECK] }));
    expect(await verdict(folder)).toMatchObject({ status: 1, states: { rule: "failed" } });
    folder.write("q/a.q", "good\n");
    folder.write("gel.toml", "\n[[watch]\n");
    const { status, rules } = await verdict(folder);
    expect([status, rules[0]]).toMatchObject([1, { name: "gel.toml", state: "failed", diagnostics: [{ line: 2 }] }]);
  });

  test("a rule that is backing off is reported as held, with its failure, and not waited for", async () => {
    const folder = create({ ...CHECK, "retry-delay": "1h" });
    await watching(folder);
    folder.write("q/a.q", "bad\n");
    expect(await verdict(folder)).toMatchObject({
      status: 1,
      rules: [{ state: "held", diagnostics: [{ file: "q/a.q" }] }],
    });
  });

  test("a rule that feeds itself is reported as held", async () => {
    const folder = create({ files: ["q/*"], script: "echo >>q/log", "debounce-delay": 0 });
    await watching(folder, ["--run-on-start"]);
    expect(await verdict(folder)).toMatchObject({ status: 1, states: { rule: "held" } });
  });

  test("rules whose retries overlap are reported as held, though one of them always runs", async () => {
    const failing = (name) => ({ name, files: ["q/*"], script: "sleep 0.2; false", "retry-delay": 1 });
    const folder = create(failing("a"), failing("b"), { name: "later", files: ["q/*"], after: ["a"] });
    await watching(folder, ["--serial"]);
    folder.write("q/a.q");
    expect(await verdict(folder)).toMatchObject({ status: 1, states: { a: "held", b: "held", later: "blocked" } });
  });

  test("two rules that feed each other are reported as held", async () => {
    const feeds = (name, other) => ({ name, files: [name], script: `echo >>${other}`, "debounce-delay": 0 });
    const folder = create(feeds("a", "b"), feeds("b", "a"));
    await watching(folder);
    folder.write("a");
    const { status, states } = await verdict(folder);
    expect([status, Object.values(states)]).toEqual([1, expect.arrayContaining(["held"])]);
  });

  test.each([50, 0])(
    "a program that keeps writing does not keep it from its answer, with a debounce of %d",
    async (delay) => {
      const folder = create({ ...CHECK, script: `sleep 0.1; ${CHECK.script}`, "debounce-delay": delay });
      await watching(folder);
      launch(folder, ["-c", "while :; do echo >>q/log; sleep 0.01; done"], { command: ["sh"] });
      for (const [text, state] of Object.entries({ bad: "failed", good: "ok" })) {
        folder.write("q/a.q", text);
        expect((await verdict(folder)).states).toEqual({ rule: state });
      }
    },
  );

  test("a quick rule is not taken for a loop because a slow one runs through all of a program's writes", async () => {
    const folder = create(
      { name: "quick", files: ["q/*"], script: "sleep 0.3" },
      { name: "slow", files: ["q/*"], script: "sleep 1.5" },
    );
    const watcher = await watching(folder);
    launch(folder, ["-c", "while :; do echo >>q/log; sleep 0.25; done"], { command: ["sh"] });
    await watcher.event("run.started");
    expect((await verdict(folder)).states).toEqual({ quick: "ok", slow: "ok" });
  });

  test("a rule that is renamed while it is waited for is followed", async () => {
    const rule = { files: ["q/*"], script: `${GATE}; false` };
    const folder = create(rule);
    const watcher = await watching(folder, ["--poll", "1h"]);
    folder.write("q/a.q");
    const waiting = verdict(folder, ["wait", "rule"]);
    await watcher.started();
    folder.write("gel.toml", manifest({ rules: [{ ...rule, name: "new" }] }));
    await gelWatch(folder, ["status"]);
    await watcher.event("config.reloaded");
    await folder.openGate();
    expect(await waiting).toMatchObject({ status: 1, states: { new: "failed" } });
  });

  test("with pass-paths, a failure goes once its file is ignored, and not when the script is edited", async () => {
    const rule = { files: ["q/*"], script: '! grep bad "$@"', "pass-paths": true };
    const folder = create(rule);
    const watcher = await watching(folder);
    folder.write("q/a.q", "bad\n");
    await watcher.finished();
    folder.write("q/b.q", "good\n");
    await watcher.finished(2);
    rule.script += " # edited";
    folder.write("gel.toml", manifest({ rules: [rule] }));
    expect((await verdict(folder)).status).toBe(1);
    folder.write("gel.toml", manifest({ rules: [{ ...rule, ignore: ["q/a.q"] }] }));
    expect((await verdict(folder)).status).toBe(0);
  });

  test("with pass-paths, a success on one file does not hide the failure of another", async () => {
    const folder = create({ files: ["q/*"], script: '! grep bad "$@"', "pass-paths": true });
    const watcher = await watching(folder);
    folder.write("q/a.q", "bad\n");
    await watcher.finished();
    folder.write("q/b.q", "good\n");
    expect(await verdict(folder)).toMatchObject({ status: 1, states: { rule: "failed" } });
    folder.write("q/a.q", "good\n");
    for (const _ of [1, 2]) expect(await verdict(folder)).toMatchObject({ status: 0 });
    expect(watcher.runs().map(({ paths }) => paths)).toEqual([["q/a.q"], ["q/b.q"], ["q/a.q"], ["q/a.q"]]);
  });

  test.each(["git commit -qam two", "git commit -qm two q/a.q"])("in a pre-commit hook, under `%s`", async (commit) => {
    const folder = create();
    await folder.sh("git init -q; git add .; git commit -qm one");
    folder.write(".git/hooks/pre-commit", `#!/bin/sh\nexec ${builtCommand()} wait\n`, { mode: 0o755 });
    const watcher = await watching(folder);
    expect(await folder.sh(`echo bad >q/a.q; ! ${commit} 2>&1`)).toContain("q/a.q:1:1: bad word");
    await folder.sh(`echo better >q/a.q; ${commit}`);
    expect(watcher.events("notice")).toEqual([]);
  });

  test("a script is refused where it would wait for itself, and nowhere else", async () => {
    const asking = (name, other) => ({ name, files: ["q/*"], script: `${builtCommand()} wait ${other}` });
    const later = { name: "later", files: ["q/*"], after: ["early"] };
    const folder = create(
      CHECK,
      asking("self", "self"),
      asking("early", "later"),
      later,
      asking("fine", "rule"),
      asking("all", ""),
    );
    const watcher = await watching(folder, ["--run-on-start"]);
    expect((await verdict(folder)).states).toEqual({
      rule: "ok",
      self: "failed",
      early: "failed",
      later: "blocked",
      fine: "ok",
      all: "failed",
    });
    expect(watcher.output("all")).toContain("own scripts");
  });

  test("a service that is ready may call it, as a test runner in watch mode does", async () => {
    const folder = create(CHECK, {
      name: "tests",
      files: [],
      service: true,
      script: `${builtCommand()} wait; echo got $?; cat`,
    });
    await (await watching(folder)).printed("got 0");
  });

  test.each(["SIGKILL", "SIGTERM"])(
    "a watcher that ends by %s under it gives a message and a failure",
    async (signal) => {
      const folder = create({ files: ["q/*"], script: "exec sleep 300" });
      // Under this poll, only the question makes the watcher look. So the run's start says that it has been asked.
      const watcher = await watching(folder, ["--poll", "1h"]);
      folder.write("q/a.q");
      const waiting = launch(folder, ["wait"]);
      await watcher.started();
      await watcher.stop(signal);
      expect([await waiting.exited, waiting.stderr]).toEqual([
        1,
        expect.stringContaining(`(pid ${watcher.pid}) ended`),
      ]);
    },
  );

  test("a watcher that is suspended gives a message and a failure", async () => {
    const folder = create();
    const watcher = await watching(folder);
    watcher.child.kill("SIGSTOP");
    const [waited, asked] = await Promise.all([gelWatch(folder, ["wait"]), gelWatch(folder, ["status"])]);
    for (const result of [waited, asked])
      expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining("`fg`") });
  });

  test("/api/wait gives the same object, and /api/status each state", async () => {
    const folder = create();
    const { url } = await serving(folder);
    folder.write("q/a.q", "bad\n");
    const answer = await (await fetch(url("/api/wait"))).json();
    expect(answer).toEqual(JSON.parse((await gelWatch(folder, ["wait", "--json"])).stdout));
    expect(answer).toMatchObject({ ok: false, rules: [{ name: "rule", state: "failed" }, { state: "idle" }] });
    folder.write("q/a.q", "good\n");
    const { ok, rules } = await (await fetch(url("/api/status"))).json();
    expect([ok, rules[0].state]).not.toEqual([false, "failed"]);
    expect((await fetch(url("/api/wait", "&rule=none"))).status).toBe(404);
    expect((await fetch(url("/api/wait").replace(/token=\w+/, ""))).status).toBe(401);
  });
});

describe("with no watcher", () => {
  test("it runs what is out of date, in order, and leaves services out", async () => {
    const later = { name: "later", files: ["q/*"], script: "echo >>../runs; echo noise", after: ["rule"] };
    const folder = create(later, CHECK, { name: "api", files: ["q/*"], script: "exec sleep 300", service: true });
    for (const _ of [1, 2]) {
      expect(await verdict(folder)).toMatchObject({ status: 0, states: { rule: "ok", later: "ok", api: "idle" } });
    }
    folder.write("q/a.q", "bad\n");
    expect(await verdict(folder)).toMatchObject({ status: 1, states: { rule: "failed", later: "blocked" } });
    expect((await gelWatch(folder, ["wait"])).stdout).toMatch(/q\/a.q:1:1: bad word\n(.*\n)*later +■ blocked/);
    expect(folder.read("../runs")).toBe("\n");
    expect(await gelWatch(folder, ["wait", "api"])).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("no watcher"),
    });
  });

  test("a rule that follows a service runs again after the rule that would have restarted it", async () => {
    const api = { name: "api", files: [], script: "exec cat", service: true, after: ["rule"] };
    const folder = create({ files: ["q/*"] }, api, {
      name: "smoke",
      files: [],
      script: "grep good q/a.q",
      after: ["api"],
    });
    expect((await verdict(folder)).status).toBe(0);
    folder.write("q/a.q", "bad\n");
    expect((await verdict(folder)).states.smoke).toBe("failed");
  });

  test("the timeout ends the script, and is no success at the next call", async () => {
    const folder = create({ files: ["q/*"], script: "echo $$ >../pid; exec sleep 300" });
    await until(async () => {
      expect(await verdict(folder, ["wait", "--timeout", "300ms"])).toMatchObject({ status: 124, ok: false });
      return folder.read("../pid");
    });
    expect(isRunning(Number(folder.read("../pid")))).toBe(false);
    expect(await verdict(folder, ["wait", "--timeout", "100ms"])).toMatchObject({ status: 124 });
  });

  test("a script that calls it is refused, and not run again and again", async () => {
    const folder = create({
      files: ["q/*"],
      script: `echo >>../runs; [ $(wc -l <../runs) -lt 5 ] && ${builtCommand()} wait`,
    });
    expect(await gelWatch(folder, ["wait"])).toMatchObject({
      status: 1,
      stdout: expect.stringContaining("a rule's script"),
    });
    expect([folder.read("../runs"), await folder.sh("find ../state -name 'wait-*'")]).toEqual(["\n", ""]);
  });

  test("a manifest with no rules has nothing wrong, and a broken one exits 2", async () => {
    const folder = create();
    folder.write("gel.toml", "[instance]\n");
    expect(await verdict(folder)).toMatchObject({ status: 0, ok: true, rules: [] });
    folder.write("gel.toml", "[[watch]\n");
    expect(await gelWatch(folder, ["wait"])).toMatchObject({ status: 2 });
  });
});
