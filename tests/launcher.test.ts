import { describe, expect, test } from "bun:test";
import { cpSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { builtCommand, CHECKOUT } from "./support/build.ts";
import { afterTest } from "./support/cleanup.ts";
import { gelWatch, isRunning, launch, project, watching } from "./support/command.ts";
import { withoutBun } from "./support/install.ts";
import { canUse, testWith } from "./support/needs.ts";
import { terminal } from "./support/tmux.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

const COMMAND = "../node_modules/gel-watch/apps/cli/bin/gel-watch.js";
const OLD_BUN = '#!/bin/sh\necho 1.4.10\n[ "$1" = --version ]';

/** A project with the built package in a node_modules above it, and Bun's own package unless that is left out. */
function installed(rule, { bunPackage = true } = {}) {
  const files = { ".env": "X=1\n", "sub/.env": "X=1\n", "bunfig.toml": 'preload = ["./preload.ts"]\n' };
  const folder = project({
    rules: [{ files: ["f"], "run-on-start": true, ...rule }],
    files: { ...files, "preload.ts": "process.exit(42)" },
  });
  cpSync(join(builtCommand(), "../../../.."), folder.path("../node_modules/gel-watch"), { recursive: true });
  if (bunPackage) symlinkSync(join(CHECKOUT, "node_modules/@oven"), folder.path("../node_modules/@oven"));
  for (const bin of ["../node_modules/.bin", "../global", "../bin"]) {
    mkdirSync(folder.path(bin));
    symlinkSync(folder.path(COMMAND), folder.path(`${bin}/gel-watch`));
  }
  return folder;
}

/** Each way to start it: the command, and whether Bun is on PATH. */
const WAYS = {
  "from node_modules/.bin": [(folder) => [folder.path("../node_modules/.bin/gel-watch")], true],
  "through a link elsewhere, with only Node.js": [(folder) => [folder.path("../global/gel-watch")], false],
  "by Node.js, as under Yarn 4": [(folder) => ["node", folder.path(COMMAND)], true],
  "as gel-watch-node, with only Node.js": [(folder) => [folder.path(COMMAND.replace(".js", "-node.js"))], false],
};

describe.skipIf(!canUse("node", "npm")).each(Object.keys(WAYS))("started %s", (way) => {
  function setUp(rule) {
    const [commandFor, hasBun] = WAYS[way];
    const folder = installed(rule);
    return { folder: hasBun ? folder : withoutBun(folder), command: commandFor(folder) };
  }

  test("scripts get the given environment and none of the project's, and a signal sets the exit status", async () => {
    const { folder, command } = setUp({ script: "cat /proc/$$/environ; pwd" });
    const env = { EMPTY: "", PWD: folder.path("sub") };
    const watcher = await watching(folder, [], { cwd: env.PWD, command, env });
    await watcher.finished();
    const given = Object.entries({ ...folder.env, ...env }).map((pair) => pair.join("="));
    expect(watcher.output().split("\0").sort()).toEqual([...given, `${folder.root}\n`].sort());
    expect(await watcher.stop("SIGINT")).toBe(130);
    expect(watcher.events().at(-1)).toMatchObject({ type: "stopped", reason: "signal" });
  });

  test("arguments, stdin and the exit status pass through", async () => {
    const { folder, command } = setUp({ name: "two words", script: "cat; exit 7" });
    const { status, output } = await gelWatch(folder, ["run", "--", "two words"], {
      command,
      stdin: new Blob(["typed"]),
    });
    expect([status, output]).toEqual([7, expect.stringContaining("│ typed")]);
  });

  test.each([["run"], ["--no-exit-with-parent"]])("nothing outlives a SIGKILL of `gel-watch %s`", async (argument) => {
    const { folder, command } = setUp({ script: "echo $$ $PPID >../pids; exec sleep 300" });
    const running = launch(folder, [argument], { command });
    const [script, bun] = (await until(() => folder.read("../pids"))).split(" ").map(Number);
    afterTest(() => isRunning(script) && process.kill(script));
    running.child.kill("SIGKILL");
    // A script of `run` belongs to the user's shell job, and may live on.
    await until(() => !isRunning(bun) && (argument === "run" || !isRunning(script)));
  });

  test("it ends with its parent", async () => {
    const { folder, command } = setUp({});
    const parent = await watching(folder, [], { command: ["sh", "-c", '"$@" & wait', "sh", ...command] });
    parent.child.kill("SIGKILL");
    await parent.event("stopped", { reason: "parent-exited" });
  });

  testWith("tmux")("keys work, also after Ctrl-Z and fg, and Ctrl-C ends it", async () => {
    const { folder, command } = setUp({ script: "echo >>../runs; echo run $(wc -l <../runs)" });
    const { enter, press, shows } = await terminal(folder);
    enter(command.join(" "));
    await shows("run 1");
    press("C-z");
    const onTerminal = (script) => folder.sh(`${script} $(tmux -S ../tmux display -p '#{pane_tty}')`);
    const stateOfBun = async () => /^(\S+) +bun/m.exec(await onTerminal("ps -o stat=,comm= -t"))?.[1] ?? "";
    await shows("Stopped");
    // The shell says so once a launcher has stopped. It also reads single keys itself, while it has the terminal.
    await until(async () => (await stateOfBun()).startsWith("T"));
    enter("fg; echo status $?");
    await until(async () => (await stateOfBun()).includes("+") && (await onTerminal("stty -a -F")).includes("-icanon"));
    press("r");
    await shows("run 2");
    press("C-c");
    await shows("status 130");
  });
});

testWith("node", "npm")("with only Node.js, the process that was started becomes Bun", async () => {
  const watcher = await watching(withoutBun(installed({})), [], { command: ["../bin/gel-watch"] });
  expect(watcher.ready.pid).toBe(watcher.pid);
});

test("with Bun on PATH, no other program is needed", async () => {
  const folder = installed({}, { bunPackage: false });
  symlinkSync(process.execPath, folder.path("../bin/bun"));
  const options = { command: ["../node_modules/.bin/gel-watch"], env: { PATH: folder.path("../bin") } };
  expect(await gelWatch(folder, ["run"], options)).toMatchObject({ status: 0 });
});

test("as an argument of bun, it starts afresh without what the project's files brought", async () => {
  const folder = installed({ script: 'echo "[$X]"' });
  folder.write("preload.ts", 'process.env.X = "2"; setTimeout(() => process.exit(42), 1000).unref();');
  const watcher = await watching(folder, [], { command: [process.execPath, COMMAND] });
  await watcher.finished();
  expect([watcher.output(), watcher.ready.pid]).toEqual(["[]\n", watcher.pid]);
  expect(readFileSync(`/proc/${watcher.pid}/cmdline`, "utf8")).toContain("empty.toml");
});

testWith("node", "npm")("an old Bun on PATH is passed over, and named if there is no other", async () => {
  for (const bunPackage of [true, false]) {
    const folder = withoutBun(installed({}, { bunPackage }));
    folder.write("../bin/bun", OLD_BUN, { mode: 0o755 });
    const { status, stderr } = await gelWatch(folder, ["run"], { command: ["node", COMMAND] });
    if (bunPackage) expect(status).toBe(0);
    else expect([status, stderr]).toEqual([2, expect.stringMatching(/needs Bun 1.5.0.*is Bun 1.4.10.*npm install/s)]);
  }
});

test("with neither Bun nor Node.js, it says so", async () => {
  const folder = installed({});
  const { status, stderr } = await gelWatch(folder, [], { command: [COMMAND], env: { PATH: folder.path("../bin") } });
  expect([status, stderr]).toEqual([2, "error: gel-watch needs Node.js or Bun on PATH\n"]);
});

test("the oldest Bun is the same wherever it is named", async () => {
  const { engines, optionalDependencies } = await Bun.file(join(CHECKOUT, "package.json")).json();
  const inCode = ["start.js", "find-bun.js"].map(
    (name) => /"(\d+\.\d+\.\d+)"/.exec(readFileSync(join(CHECKOUT, "apps/cli/bin", name), "utf8"))[1],
  );
  expect(new Set([...inCode, ...Object.values(optionalDependencies)])).toEqual(new Set([engines.bun.slice(2)]));
});
