import { describe, expect, test } from "bun:test";
import { chmodSync, mkdirSync, readdirSync, statSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { gelWatch, launch, manifest, parseEvents, project, verdict, watching } from "./support/command.ts";
import { GATE } from "./support/folder.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

const socketFolder = (folder) => join(folder.env.XDG_STATE_HOME, "gel-watch/sockets");
const socketsOf = (folder) => readdirSync(socketFolder(folder)).map((name) => join(socketFolder(folder), name));

/** Sends bytes to a watcher's socket, and returns all that comes back until it closes. */
function exchange(path, bytes) {
  return new Promise((resolve) => {
    let text = "";
    const socket = connect(path, () => socket.write(bytes));
    socket.on("data", (data) => (text += data)).on("error", () => {});
    socket.on("close", () => resolve(text));
  });
}

test("status shows each rule's state, with the errors under it", async () => {
  const rules = [
    { name: "good", files: ["f"] },
    { name: "bad", files: ["f"], script: "echo f.q:1:2: wrong; exit 3" },
    { name: "later", files: ["f"], after: ["bad"] },
    { name: "slow", files: ["g"], script: GATE },
    { name: "api", files: [], script: "exec sleep 300", service: true },
  ];
  const folder = project({ rules });
  const watcher = await watching(folder);
  folder.write("f");
  await verdict(folder);
  folder.write("g");
  await watcher.started(1, "slow");
  const { status, stdout } = await gelWatch(folder, ["status"]);
  expect([status, ...stdout.replace(/[\d.]+ s/g, "N s").split("\n")]).toEqual([
    0,
    "good    ✓ ok       took N s, N s ago",
    "bad     ✗ failed   failed with exit status 3 after N s, N s ago",
    "f.q:1:2: wrong",
    "later   ■ blocked  until bad passes",
    "slow    ▶ running  for N s",
    "api     ✓ ready    for N s",
    "marker  · idle",
    "",
  ]);
});

test("status counts a save that was made just before it", async () => {
  const folder = project({ rules: [{ files: ["f"], "debounce-delay": "1h" }] });
  await watching(folder, ["--poll", "1h"]);
  folder.write("f");
  expect(await verdict(folder, ["status"])).toMatchObject({ status: 0, ok: false, states: { rule: "due" } });
});

test("a watcher whose socket is removed with the state folder is found again, and takes the new one along", async () => {
  const folder = project({ rules: [{ files: ["f"], script: "false" }] });
  const watcher = await watching(folder);
  folder.write("f");
  await watcher.finished();
  await folder.sh('rm -r "$XDG_STATE_HOME/gel-watch"');
  await until(async () => (await gelWatch(folder, ["status"])).status === 0);
  expect((await verdict(folder, ["status"])).states.rule).toBe("failed");
  await watcher.stop();
  expect(socketsOf(folder)).toEqual([]);
});

test("only the owner can open the socket, no script inherits it, and it goes with the watcher", async () => {
  const folder = project({ rules: [{ files: ["f"], script: "ls /proc/$$/fd/ | wc -l; ls -l /proc/$$/fd/ >../open" }] });
  const watcher = await watching(folder, ["--run-on-start"]);
  await watcher.finished();
  const [socket] = socketsOf(folder);
  expect([socket, socketFolder(folder)].map((path) => statSync(path).mode & 0o777)).toEqual([0o600, 0o700]);
  const inode = (await folder.sh(`grep -F '${socket}' /proc/net/unix`)).split(/ +/)[6];
  expect(folder.read("../open")).not.toContain(`socket:[${inode}]`);
  await watcher.stop();
  expect(socketsOf(folder)).toEqual([]);
});

test("a socket that a killed watcher has left means no watcher, and is removed", async () => {
  const folder = project({});
  expect(await verdict(folder, ["status"])).toMatchObject({ status: 3, ok: false, rules: [] });
  await (await watching(folder)).stop("SIGKILL");
  expect(socketsOf(folder)).toHaveLength(1);
  expect(await gelWatch(folder, ["status"])).toMatchObject({ status: 3, stdout: "" });
  expect(socketsOf(folder)).toEqual([]);
  expect((await watching(folder)).events("notice")).toEqual([]);
});

test.each([
  ["a project whose path is longer than a socket's may be", () => project({ folderName: "長".repeat(80) })],
  ["a state folder that is that long", () => withState(project({}), "x".repeat(120))],
  ["a state folder that cannot be made", () => withState(project({}), "gate/state")],
  [
    "a socket folder that others can enter",
    () => {
      const folder = project({});
      mkdirSync(socketFolder(folder), { recursive: true });
      chmodSync(socketFolder(folder), 0o777);
      return folder;
    },
  ],
])("it works with %s", async (_name, create) => {
  const folder = create();
  const watcher = await watching(folder);
  expect([(await gelWatch(folder, ["status"])).status, watcher.events("notice")]).toEqual([0, []]);
});

function withState(folder, name) {
  folder.env.XDG_STATE_HOME = join(folder.outside, name);
  return folder;
}

test("it is found from a folder below the root, through a symlink, and not from another project", async () => {
  const folder = project({ files: { "deep/f": "", "../other/gel.toml": "" } });
  await folder.sh("ln -s project ../link");
  await watching(folder);
  const statusIn = async (path) => (await gelWatch(folder, ["-C", path, "status"])).status;
  expect(await Promise.all(["deep", "../link", "../other"].map(statusIn))).toEqual([0, 0, 3]);
});

test("a request that makes no sense is refused, one without an end is dropped, and the watcher goes on", async () => {
  const folder = project({});
  await watching(folder);
  const [socket] = socketsOf(folder);
  for (const line of ["nonsense\n", "null\n", '{"type":"wait"}\n', "\xff\0\n"]) {
    expect(await exchange(socket, line)).toContain('"type":"refusal"');
  }
  expect(await exchange(socket, "x".repeat(3_000_000))).toBe("");
  expect(await verdict(folder)).toMatchObject({ status: 0 });
});

test("tail needs no --serve, and follows the project across a restart", async () => {
  const folder = project({ rules: [{ files: ["f"], script: "cat f" }], files: { f: "first\n" } });
  const watcher = await watching(folder, ["--run-on-start"]);
  await watcher.finished();
  const tail = launch(folder, ["tail", "--json", "--rule", "rule"]);
  await tail.printed("run.finished");
  await watcher.stop();
  folder.write("f", "second\n");
  await watching(folder, ["--run-on-start"]);
  await tail.printed("second");
  const told = parseEvents(tail.stdout).flatMap(
    ({ type, text }) => text ?? (/^(ready|stopped)$/.test(type) ? type : []),
  );
  expect(told).toEqual(["ready", "first\n", "stopped", "ready", "second\n"]);
});

describe("a part of the manifest", () => {
  const RULES = [
    { name: "gen", files: ["src"], script: "cp src mid" },
    { name: "check", files: ["mid"], script: "grep good mid", after: ["gen"] },
  ];
  const namesOf = (event) => event.rules.map(({ name }) => name);

  test("--only and --except choose the rules, also after a reload, and wait says what is left out", async () => {
    const folder = project({ rules: RULES });
    const watcher = await watching(folder, ["--except", "gen", "--except", "marker"]);
    await folder.sh("echo bad >src; echo good >mid");
    expect(await verdict(folder)).toMatchObject({
      status: 0,
      states: { check: "ok" },
      stderr: expect.stringContaining("gen"),
    });
    expect(await gelWatch(folder, ["wait", "gen"])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("--only"),
    });
    folder.write("gel.toml", manifest({ rules: [...RULES, { name: "new", files: ["src"] }] }));
    expect([namesOf(watcher.ready), namesOf(await watcher.event("config.reloaded"))]).toEqual([
      ["check"],
      ["check", "new"],
    ]);
    expect(watcher.runs("gen")).toEqual([]);
  });

  test.each(["--only gen", "--except check --except marker"])(
    "%s follows its rules through a rename",
    async (flags) => {
      const folder = project({ rules: RULES });
      const watcher = await watching(folder, flags.split(" "));
      const [gen, check] = RULES;
      folder.write(
        "gel.toml",
        manifest({
          rules: [
            { ...gen, name: "a" },
            { ...check, name: "b", after: ["a"] },
          ],
        }),
      );
      expect(namesOf(await watcher.event("config.reloaded"))).toEqual(["a"]);
    },
  );

  test.each([
    ["--only", ["deploy"]],
    ["--except", ["test", "marker"]],
  ])("%s goes back to the name that was typed when a rule has it again", async (flag, watched) => {
    const [deploy, test] = ["deploy", "test"].map((name) => ({ name, files: ["src"], script: `echo ${name}` }));
    const folder = project({ rules: [deploy] });
    const watcher = await watching(folder, [flag, "deploy"]);
    folder.write("gel.toml", manifest({ rules: [test] }));
    await watcher.event("config.reloaded");
    folder.write("gel.toml", manifest({ rules: [deploy, test] }));
    expect(namesOf(await watcher.event("config.reloaded", {}, 2))).toEqual(watched);
  });

  test("wait for one rule also waits for a rule before it that another watcher has", async () => {
    const [gen, check] = RULES;
    const folder = project({ rules: [{ ...gen, "debounce-delay": 500 }, check] });
    await watching(folder, ["--only", "check"]);
    await watching(folder, ["--only", "gen"]);
    folder.write("src", "bad");
    expect(await verdict(folder, ["wait", "check"])).toMatchObject({ status: 1, states: { check: "failed" } });
  });

  test("a rule that only follows one that is left out is told of", async () => {
    const watcher = await watching(project({ rules: [RULES[0], { ...RULES[1], files: [] }] }), ["--only", "check"]);
    expect((await watcher.event("notice", { code: "rule-idle" })).message).toContain("only after gen");
  });

  test.each([
    [["--only", "gens"], '"gen"'],
    [["--except", "nothing"], "no rule is named"],
    [["--only", "gen", "--except", "gen"], "no rule to watch"],
  ])("%j is refused", async (flags, words) => {
    expect(await gelWatch(project({ rules: RULES }), flags)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(words),
    });
  });

  test("a second watcher names the first, and wait follows a change from one to the other", async () => {
    const folder = project({ rules: RULES });
    const first = await watching(folder, ["--only", "check"]);
    const second = await watching(folder, ["--only", "gen"]);
    expect((await second.event("notice", { code: "second-watcher" })).message).toContain(`pid ${first.pid}`);
    for (const [text, state] of Object.entries({ bad: "failed", good: "ok" })) {
      folder.write("src", text);
      expect((await verdict(folder)).states).toEqual({ gen: "ok", check: state });
    }
  });
});
