import { describe, expect, test } from "bun:test";
import { closeSync, constants, existsSync, lstatSync, openSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { builtCommand } from "./support/build.ts";
import { afterTest } from "./support/cleanup.ts";
import { gelWatch, launch, parseEvents, project, watching } from "./support/command.ts";
import { serving } from "./support/feed.ts";
import { tempFolder } from "./support/folder.ts";
import { testWith, WITHOUT_ROOTS_RIGHTS } from "./support/needs.ts";
import { bePatient } from "./support/until.ts";

bePatient();

const IS_ROOT = process.getuid() === 0;
const asRoot = IS_ROOT ? test : test.skip;
/** Root writes anything, unless it gives up the right to. */

const printing = (script) => project({ rules: [{ files: ["f"], script }], files: { f: "" } });
const modeOf = (path) => statSync(path).mode & 0o777;
/** Runs a shell command in which `$0` is gel-watch. */
const inShell = (folder, line) => gelWatch(folder, [], { command: ["bash", "-c", line, builtCommand()] });

describe("a home that cannot be used costs a notice, and no run", () => {
  async function expectOnlyNotices(folder, options, cause) {
    const { status, stdout } = await gelWatch(folder, ["run", "--changed", "--json", "rule"], options);
    const events = parseEvents(stdout);
    expect([status, events.filter(({ type }) => type === "run.finished").length]).toEqual([0, 1]);
    expect(events.filter(({ type }) => type === "notice")).toMatchObject([{ code: "state-failed" }]);

    const watcher = await serving(folder, [], options);
    folder.write("f");
    expect(await watcher.finished()).toMatchObject({ status: "ok" });
    expect(new Set(watcher.events("notice").map(({ code }) => code))).toEqual(new Set(["state-failed"]));
    expect(watcher.events("notice").some(({ message }) => message.includes(cause))).toBe(true);
    expect([await watcher.stop(), watcher.stderr]).toEqual([143, ""]);
  }

  asRoot("a user with no HOME and no account", async () => {
    const folder = printing("true");
    await folder.sh(`mkdir ../bin; cp '${process.execPath}' ../bin/bun; chmod -R a+rwX ..`);
    const command = ["setpriv", "--reuid=54321", "--regid=54321", "--clear-groups", builtCommand()];
    await expectOnlyNotices(folder, { command, env: { HOME: undefined, XDG_STATE_HOME: undefined } }, "no home folder");
  });

  test("a relative HOME, which must not lead into the project", async () => {
    const folder = printing("true");
    await expectOnlyNotices(folder, { env: { HOME: "~", XDG_STATE_HOME: "" } }, "no home folder");
    expect(existsSync(folder.path("~/.local"))).toBe(false);
  });

  test("a read-only one", async () => {
    const folder = printing("true");
    await folder.sh("mkdir -m 555 ../state");
    await expectOnlyNotices(folder, { command: [...WITHOUT_ROOTS_RIGHTS, builtCommand()] }, "EACCES");
  });

  const NAMESPACE = ["unshare", "--user", "--map-root-user", "--mount"];
  const canMount = Bun.which("unshare") && Bun.spawnSync([...NAMESPACE, "true"]).success;
  (canMount ? test : test.skip)("a full one", async () => {
    const folder = printing("true");
    const fill = 'mkdir -p ../state; mount -t tmpfs -o size=4k none ../state; yes >../state/all 2>&-; exec "$0" "$@"';
    await expectOnlyNotices(folder, { command: [...NAMESPACE, "sh", "-c", fill, builtCommand()] }, "Free some space");
  });
});

test("a killed watcher whose pid has gone to another process is taken out of the address book", async () => {
  const folder = project({});
  await (await serving(folder)).stop("SIGKILL");
  const path = (await folder.sh("ls ../state/gel-watch/*/feed.json")).trim();
  const book = JSON.parse(folder.read(path));
  folder.write(path, JSON.stringify({ ...book, watchers: [{ ...book.watchers[0], pid: process.pid }] }));
  const { pid } = await serving(folder);
  expect(JSON.parse(folder.read(path)).watchers).toMatchObject([{ pid }]);
});

describe("the logfile", () => {
  test.each(["watch.log", "logs/deep/watch.log", "../logs/watch.log"])(
    "%s does not bring back a folder that was moved away with the project",
    async (log) => {
      const folder = tempFolder({
        "app/gel.toml": '[[watch]]\nfiles = ["f"]\nscript = "echo up; exec sleep 300"\nrun-on-start = true\n',
      });
      const watcher = await watching(folder, ["--logfile", log], { cwd: folder.path("app") });
      await watcher.event("run.output");
      await folder.sh("mv ../project ../moved");
      await watcher.stop();
      expect([existsSync(folder.root), watcher.events("notice", { code: "logfile-failed" })]).toEqual([false, []]);
    },
  );

  test("is made again with its folder and its mode after a removal", async () => {
    const folder = printing("echo again");
    const watcher = await watching(folder, ["--logfile", "logs/log"]);
    await folder.sh("chmod 600 logs/log");
    await watcher.caughtUp();
    await folder.sh("rm -r logs; touch f");
    await watcher.finished();
    expect([folder.read("logs/log").includes("│ again"), modeOf(folder.path("logs/log"))]).toEqual([true, 0o600]);
  });

  test.each([0o600, 0o664])("keeps the mode %o and its owner through a rotation", async (mode) => {
    const folder = printing("echo fresh");
    await folder.sh(`truncate -s 10M log; chmod ${mode.toString(8)} log; ${IS_ROOT ? "chown 1234:5678 log" : ""}`);
    const { uid, gid } = statSync(folder.path("log"));
    await gelWatch(folder, ["run", "rule", "--logfile", "log"]);
    expect(folder.read("log")).toMatch(/^\d{4}-.*│ fresh/s);
    for (const name of ["log", "log.1"])
      expect(statSync(folder.path(name))).toMatchObject({ uid, gid, mode: constants.S_IFREG | mode });
  });

  test("stays a symlink through a rotation", async () => {
    const folder = printing("echo fresh");
    await folder.sh("truncate -s 10M ../real; chmod 600 ../real; ln -s ../real log");
    await gelWatch(folder, ["run", "rule", "--logfile", "log"]);
    expect(lstatSync(folder.path("log")).isSymbolicLink()).toBe(true);
    expect(folder.read("../real")).toMatch(/^\d{4}-.*│ fresh/s);
    expect([statSync(folder.path("log.1")).size, modeOf(folder.path("log.1"))]).toEqual([10 * 1024 * 1024, 0o600]);
  });

  test("as a pipe that nothing reads costs one notice, and is written once something does", async () => {
    const folder = printing("echo heard");
    await folder.sh("mkfifo ../log");
    const watcher = await watching(folder, ["--logfile", "../log"]);
    await watcher.caughtUp();
    const reader = launch(folder, [], { command: ["sh", "-c", "exec 3<>../log; echo open; exec cat <&3"] });
    await reader.printed("open");
    folder.write("f");
    await reader.printed("│ heard");
    await reader.stop();
    await watcher.caughtUp();
    expect(watcher.events("notice")).toMatchObject([{ message: expect.stringContaining("nothing reads that pipe") }]);
    expect(await watcher.stop()).toBe(143);
  });

  test("as a pipe whose reader has stalled holds up neither a run nor the exit", async () => {
    const folder = printing("yes $(seq -s '' 400) | head -n 12000");
    await folder.sh("mkfifo ../log");
    const reader = openSync(folder.path("../log"), constants.O_RDONLY | constants.O_NONBLOCK);
    afterTest(() => closeSync(reader));
    const watcher = await watching(folder, ["--logfile", "../log"]);
    folder.write("f");
    expect(await watcher.finished()).toMatchObject({ status: "ok" });
    expect(watcher.events("notice")).toMatchObject([{ message: expect.stringContaining("10 MiB behind") }]);
    expect(await watcher.stop()).toBe(143);
  });

  test("as a pipe with a slow reader loses nothing at the exit", async () => {
    const slowly = "while IFS= read -r line; do printf '%s\\n' \"$line\"; done";
    const { stdout } = await inShell(printing("seq 10000"), `"$0" run rule -q --logfile >(${slowly})`);
    expect([stdout.match(/│ \d+$/gm).length, stdout.includes("✓")]).toEqual([10_000, true]);
  });

  test("and the events leave out the secrets of a wrapped command, which still gets them", async () => {
    const folder = project({});
    const command = ["sh", "-c", 'echo "$@" >../got', "sh", "--dsn", "gel://u:opensesame@localhost"];
    const { output } = await gelWatch(folder, [
      "hook",
      "schema.update",
      "--json",
      "--logfile",
      "log",
      "--",
      ...command,
    ]);
    for (const text of [output, folder.read("log")])
      expect([text.includes("--dsn …"), text.includes("opensesame")]).toEqual([true, false]);
    expect(folder.read("../got")).toContain("opensesame");
  });
});

describe("output that is lost", () => {
  test.each(["--help", "--version", "check", "check --json", "explain f", "completions zsh", "run", ""])(
    "fails `gel-watch %s` with one error",
    async (words) => {
      const { status, stderr } = await inShell(printing("true"), `"$0" ${words} >/dev/full`);
      expect([status, stderr.match(/stdout cannot be written \(ENOSPC\)/g)?.length]).toEqual([1, 1]);
    },
  );

  test("gives 141 in silence where the reader has gone", async () => {
    const { status, stderr } = await inShell(project({}), 'exec 4<>../gate 5>../gate 4<&-; "$0" --help >&5');
    expect([status, stderr]).toEqual([141, ""]);
  });
});

describe("init", () => {
  const MANIFEST = "[instance]\n";
  const uninitialised = () =>
    tempFolder({ "gel.toml": MANIFEST, "package.json": '{ "dependencies": { "gel": "2" } }', "queries/a.edgeql": "" });

  test("keeps the manifest's owner and its hard links", async () => {
    const folder = uninitialised();
    await folder.sh(`ln gel.toml ../linked; ${IS_ROOT ? "chown 1234:5678 gel.toml" : ""}`);
    const { uid, gid, mode } = statSync(folder.path("gel.toml"));
    await gelWatch(folder, ["init"]);
    expect(statSync(folder.path("gel.toml"))).toMatchObject({ uid, gid, mode });
    expect(readFileSync(join(folder.outside, "linked"), "utf8")).toContain("[[watch]]");
  });

  testWith("prlimit")("leaves the manifest as it was when there is no room for all that it adds", async () => {
    const folder = uninitialised();
    const { status, stderr } = await inShell(folder, `trap '' XFSZ; prlimit --fsize=${MANIFEST.length + 20} "$0" init`);
    expect([status, stderr, folder.read("gel.toml")]).toEqual([1, expect.stringContaining("is as it was"), MANIFEST]);
  });

  test("changes neither of two manifests if one cannot be written", async () => {
    const folder = uninitialised();
    writeFileSync(folder.path("edgedb.toml"), MANIFEST, { mode: 0o444 });
    const { status, stderr } = await gelWatch(folder, ["init"], { command: [...WITHOUT_ROOTS_RIGHTS, builtCommand()] });
    expect([status, stderr, folder.read("gel.toml")]).toEqual([1, expect.stringContaining("edgedb.toml"), MANIFEST]);
  });
});

describe("a path that a shell would have expanded", () => {
  const rules = [{ files: ["f"], script: "echo logged" }];

  test.each([
    ["the manifest", { logfile: "~/watch.log" }, []],
    ["a flag", undefined, ["--logfile=~/watch.log"]],
  ])("~/ in %s is the home folder, and an error where there is none", async (_where, settings, flags) => {
    const folder = project({ rules, settings });
    const run = (HOME) => gelWatch(folder, ["run", "rule", ...flags], { env: { HOME } });
    expect((await run(folder.outside)).status).toBe(0);
    expect(readFileSync(join(folder.outside, "watch.log"), "utf8")).toContain("│ logged");
    expect(await run("")).toMatchObject({ status: 2, stderr: expect.stringContaining("Set HOME") });
    expect(existsSync(folder.path("~"))).toBe(false);
  });

  test("~/ may begin the shell's command", async () => {
    const folder = project({ rules, settings: { shell: ["~/my-shell", "-c"] } });
    await folder.sh("ln -s /bin/sh ../my-shell");
    expect((await gelWatch(folder, ["run", "rule"], { env: { HOME: folder.outside } })).stdout).toContain("│ logged");
  });

  test.each(["~me", "$HOME", "%TEMP%"])("%s/ is refused, and makes no folder of that name", async (start) => {
    const folder = project({ rules, settings: { logfile: `${start}/watch.log` } });
    const { status, stderr } = await gelWatch(folder, ["run", "rule"]);
    expect([status, existsSync(folder.path(start))]).toEqual([2, false]);
    expect(stderr).toContain(`${start} is not expanded`);
  });
});
