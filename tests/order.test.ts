import { describe, expect, test } from "bun:test";
import { gelWatch, isRunning, manifest, parseEvents, project, verdict, watching } from "./support/command.ts";
import { GATE } from "./support/folder.ts";
import { bePatient } from "./support/until.ts";

bePatient();

const GEN = { name: "gen", files: ["src"], script: "! grep -q bad src && echo half >mid && cp src mid" };
const CHECK = { name: "check", files: ["src", "mid"], script: "cat mid >>../seen", after: ["gen"] };
const FILES = { src: "1\n", mid: "0\n" };

describe("after", () => {
  test("a rule never reads what the one before it has half written", async () => {
    const gen = { ...GEN, script: `echo half >mid; ${GATE}; cp src mid` };
    const folder = project({ rules: [CHECK, gen], files: FILES });
    const watcher = await watching(folder);
    folder.write("src", "2\n");
    expect(await watcher.event("run.waiting", { name: "check" })).toMatchObject({ reason: "after", on: ["gen"] });
    await watcher.caughtUp();
    await folder.openGate();
    await verdict(folder);
    expect(folder.lines("../seen")).toEqual(["2"]);
  });

  test("a failure blocks it, and what it was due for runs when the failure is mended", async () => {
    const lint = { name: "lint", files: ["*.ts"], script: 'echo "$@"', "pass-paths": true, after: ["gen"] };
    const folder = project({ rules: [GEN, lint], files: FILES });
    const watcher = await watching(folder);
    await folder.sh("echo bad >src; echo >a.ts");
    expect((await verdict(folder)).states).toEqual({ gen: "failed", lint: "blocked" });
    await watcher.event("run.waiting", { name: "lint", reason: "blocked" });
    await folder.sh("echo >b.ts; echo good >src");
    expect([(await verdict(folder)).ok, watcher.output("lint")]).toEqual([true, "./a.ts ./b.ts\n"]);
  });

  test.each([
    ["runs if it has missed a success of that rule", "false"],
    ["does not run again if it has run since", "true"],
  ])("a rule with no files that an edit puts after another rule %s", async (_what, script) => {
    const lint = { name: "lint", files: [], script, after: ["gen"] };
    const build = { name: "build", files: [], script: "cat mid" };
    const folder = project({ rules: [GEN, lint, { ...build, after: ["lint"] }], files: FILES });
    const watcher = await watching(folder);
    folder.write("src", "2\n");
    await verdict(folder);
    folder.write("gel.toml", manifest({ rules: [GEN, { ...build, after: ["gen"] }] }));
    expect([(await verdict(folder)).states.build, watcher.output("build")]).toEqual(["ok", "2\n"]);
  });

  test("with pass-paths, a success on another file does not let the next rule past a failure", async () => {
    const lint = { name: "lint", files: ["*.ts"], script: '! grep bad "$@"', "pass-paths": true };
    const folder = project({ rules: [lint, { name: "deploy", files: [], after: ["lint"] }] });
    const watcher = await watching(folder);
    for (const [path, text, deploys] of [
      ["a.ts", "bad", 0],
      ["b.ts", "good", 0],
      ["a.ts", "good", 1],
    ]) {
      folder.write(path, text);
      await verdict(folder);
      expect(watcher.runs("deploy")).toHaveLength(deploys);
    }
  });

  test("check warns of a rule that comes after a server that is not marked as a service", async () => {
    const folder = project({ rules: [{ ...GEN, "on-busy": "restart" }, CHECK], files: FILES });
    expect((await gelWatch(folder, ["check"])).stderr).toContain("service = true");
  });

  test("a reload that takes the failed rule away lets the blocked one run", async () => {
    const folder = project({ rules: [GEN, CHECK], files: FILES });
    await watching(folder);
    folder.write("src", "bad\n");
    expect((await verdict(folder)).states.check).toBe("blocked");
    folder.write("gel.toml", manifest({ rules: [{ ...CHECK, after: [] }] }));
    expect([(await verdict(folder)).states, folder.lines("../seen")]).toEqual([{ check: "ok" }, ["0"]]);
  });

  test("run keeps the order, runs what a named rule comes after, and exits with the first failure", async () => {
    const other = { name: "other", files: ["src"], script: "echo other >>../seen" };
    const folder = project({ rules: [CHECK, other, { ...GEN, script: `${GEN.script} || exit 7` }], files: FILES });
    expect([(await gelWatch(folder, ["run", "check"])).status, folder.lines("../seen")]).toEqual([0, ["1"]]);
    folder.write("src", "bad\n");
    expect([(await gelWatch(folder, ["run"])).status, folder.lines("../seen")]).toEqual([7, ["1", "other"]]);
  });

  test("run --changed runs a rule with no files after each success of the one before it, and only then", async () => {
    const folder = project({ rules: [GEN, { ...CHECK, files: [] }], files: FILES });
    for (const text of ["1\n", "1\n", "2\n"]) {
      folder.write("src", text);
      await gelWatch(folder, ["run", "--changed"]);
    }
    expect(folder.lines("../seen")).toEqual(["1", "2"]);
  });

  test("run --changed leaves no stale output where two rules with no order are both out of date", async () => {
    const build = {
      name: "build",
      files: ["mid"],
      script: "cat mid >../out; if mkdir ../once; then echo >../gate; fi",
    };
    const folder = project({ rules: [{ ...GEN, script: `${GATE}; cp src mid` }, build], files: FILES });
    expect([(await gelWatch(folder, ["run", "--changed"])).status, folder.read("../out")]).toEqual([0, "1\n"]);
  });
});

describe("a service", () => {
  const API = {
    name: "api",
    files: ["mid"],
    script: "echo $$ >../pid; echo up; exec cat",
    service: true,
    "ready-pattern": "^up",
  };

  test("starts with the watcher, is waited for until it is ready, and restarts on a change", async () => {
    const smoke = { name: "smoke", files: [], script: "cat ../pid", after: ["api"] };
    const folder = project({ rules: [{ ...API, script: `${GATE}; ${API.script}` }, smoke], files: FILES });
    const watcher = await watching(folder);
    const pids = [];
    for (const count of [1, 2]) {
      await watcher.started(count, "api");
      expect((await verdict(folder, ["status"])).states.api).toBe("running");
      await folder.openGate();
      expect(await verdict(folder)).toMatchObject({ status: 0, states: { api: "ready", smoke: "ok" } });
      pids.push(folder.read("../pid"));
      if (count === 1) folder.write("mid");
    }
    expect([watcher.output("smoke"), pids.map(Number).map(isRunning)]).toEqual([pids.join(""), [false, true]]);
    expect(watcher.runs("smoke")).toMatchObject([{ after: ["api"] }, { after: ["api"] }]);
    expect(watcher.events("run.ready")).toMatchObject(watcher.runs("api").map(({ run, name }) => ({ run, name })));
  });

  test("keeps serving while it is blocked", async () => {
    const folder = project({ rules: [GEN, { ...API, files: ["src"], after: ["gen"] }], files: FILES });
    await watching(folder);
    await verdict(folder);
    const pid = Number(folder.read("../pid"));
    folder.write("src", "bad\n");
    expect([(await verdict(folder)).states.api, isRunning(pid)]).toEqual(["blocked", true]);
    const edited = { ...API, script: `true; ${API.script}`, files: ["src"], after: ["gen"] };
    folder.write("gel.toml", manifest({ rules: [GEN, edited] }));
    expect([(await verdict(folder)).states.api, isRunning(pid)]).toEqual(["blocked", true]);
    folder.write("src", "good\n");
    expect([(await verdict(folder)).states.api, isRunning(pid)]).toEqual(["ready", false]);
  });

  test("that has timed out is started again when the timeout is raised", async () => {
    const slow = { ...API, script: `[ -e ../quick ] || sleep 600; ${API.script}` };
    const folder = project({ rules: [{ ...slow, timeout: 1 }], files: FILES });
    await watching(folder);
    expect((await verdict(folder)).states.api).toBe("failed");
    folder.write("../quick");
    folder.write("gel.toml", manifest({ rules: [{ ...slow, timeout: "1h" }] }));
    expect((await verdict(folder)).states.api).toBe("ready");
  });

  test("with skip-unchanged is restarted if a file was changed and put back while it started", async () => {
    const script = `if mkdir ../first; then echo begun; ${GATE}; fi; cp mid ../loaded; ${API.script}`;
    const folder = project({
      rules: [{ ...API, script, "skip-unchanged": true, "debounce-delay": "1s" }],
      files: FILES,
    });
    const watcher = await watching(folder);
    await watcher.waitFor(() => watcher.output("api"));
    folder.write("mid", "bad\n");
    await verdict(folder, ["status"]);
    await folder.openGate();
    await watcher.event("run.ready");
    folder.write("mid", FILES.mid);
    await verdict(folder);
    expect(folder.read("../loaded")).toBe(FILES.mid);
  });

  test("that ends by itself has failed, and is started again as often as the retry keys say", async () => {
    const folder = project({
      rules: [{ ...API, script: "true", "retry-delay": 10, "retry-attempts": 2 }],
      files: FILES,
    });
    const watcher = await watching(folder);
    expect(await watcher.finished(3, "api")).toMatchObject({ status: "failed", exitCode: 0 });
    expect([(await verdict(folder)).states.api, watcher.runs("api").length]).toEqual(["failed", 3]);
  });

  test("is left out by run", async () => {
    const { status, stdout } = await gelWatch(project({ rules: [GEN, API], files: FILES }), ["run", "--json"]);
    const ran = parseEvents(stdout).flatMap(({ type, name }) => (type === "run.started" ? name : []));
    expect([status, ran.sort()]).toEqual([0, ["gen", "marker"]]);
  });

  test("that is not marked as one is named, once a change has waited long behind it", async () => {
    const folder = project({ rules: [{ files: ["src"], script: "exec sleep 300" }], files: FILES });
    const watcher = await watching(folder, ["--run-on-start"]);
    await watcher.started();
    folder.write("src");
    expect((await watcher.event("notice", { code: "rule-busy" })).message).toMatch(/^rule .*service = true/);
  });
});
