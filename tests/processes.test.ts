import { expect, test } from "bun:test";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { builtCommand, CHECKOUT } from "./support/build.ts";
import { afterTest } from "./support/cleanup.ts";
import { isRunning, launch, project, watching } from "./support/command.ts";
import { GATE, tempFolder } from "./support/folder.ts";
import { testWith } from "./support/needs.ts";
import { expectToOutliveShell } from "./support/nohup.ts";
import { terminal } from "./support/tmux.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

const SLEEPER = "sh -c 'echo $$ >>../pids; exec sleep 300'";
/** A child, a grandchild, one in a group of its own, one in a session of its own, and the script itself. */
const TREE = `${SLEEPER} & (${SLEEPER} &); timeout 300 ${SLEEPER} & setsid ${SLEEPER} & echo $$ >>../pids; wait`;

function startsAtOnce(script) {
  return project({ rules: [{ files: ["f"], script, "run-on-start": true }] });
}

async function pidsOf(folder, count) {
  await until(() => folder.lines("../pids").length === count);
  const pids = folder.lines("../pids").map(Number);
  afterTest(() => {
    for (const pid of pids.filter(isRunning)) process.kill(pid, "SIGKILL");
  });
  return pids;
}

test.each([
  ["SIGINT", 130],
  ["SIGTERM", 143],
  ["SIGHUP", 129],
])("after %s nothing is left, and the status is %d", async (signal, status) => {
  const folder = startsAtOnce(TREE);
  const watcher = await watching(folder);
  const pids = await pidsOf(folder, 5);
  const helpers = (await folder.sh(`ps -o pid= --ppid ${watcher.pid}`)).trim().split(/\s+/);
  expect(await watcher.stop(signal)).toBe(status);
  expect([...pids, ...helpers].filter(isRunning)).toEqual([]);
  expect(watcher.events().slice(-2)).toMatchObject([
    { type: "run.finished", status: "cancelled" },
    { type: "stopped", reason: "signal" },
  ]);
});

test("after SIGKILL of the watcher nothing is left, not even a script that ignores SIGTERM", async () => {
  const folder = startsAtOnce(`(trap '' TERM; ${SLEEPER}) & ${TREE}`);
  const watcher = await watching(folder);
  const pids = await pidsOf(folder, 6);
  const helpers = (await folder.sh(`ps -o pid= --ppid ${watcher.pid}`)).trim().split(/\s+/);
  expect(pids.filter(isRunning)).toHaveLength(6);
  await watcher.stop("SIGKILL");
  await until(() => ![...pids, ...helpers].some(isRunning));
});

test("after SIGKILL, the same holds from source, and for a child that only its output gives away", async () => {
  const folder = startsAtOnce(`setsid -f ${SLEEPER}; ${TREE}`);
  const command = [process.execPath, "--no-env-file", join(CHECKOUT, "apps/cli/src/main.ts")];
  const watcher = await watching(folder, [], { command });
  const pids = await pidsOf(folder, 6);
  await watcher.stop("SIGKILL");
  await until(() => !pids.some(isRunning));
});

test("after SIGKILL, what a finished script left in the background is ended", async () => {
  const folder = startsAtOnce(`${SLEEPER} >/dev/null 2>&1 &`);
  const watcher = await watching(folder);
  const [pids] = await Promise.all([pidsOf(folder, 1), watcher.finished()]);
  await watcher.caughtUp();
  await watcher.stop("SIGKILL");
  await until(() => !pids.some(isRunning));
});

test("after SIGKILL of a watcher whose files have been removed, the scripts' groups are still ended", async () => {
  const folder = startsAtOnce(`(trap '' TERM; ${SLEEPER}) & ${SLEEPER}`);
  const install = tempFolder();
  cpSync(join(builtCommand(), "../../../.."), install.root, { recursive: true });
  const watcher = await watching(folder, [], { command: [install.path("apps/cli/bin/gel-watch.js")] });
  const pids = await pidsOf(folder, 2);
  await install.sh("rm -r dist");
  await watcher.stop("SIGKILL");
  await until(() => !pids.some(isRunning));
});

test("the guardian still hears of a script after more runs than its pipe could hold the lines of", async () => {
  const names = Array.from({ length: 200 }, (_, n) => `quick-${n}`);
  const quick = names.map((name) => ({ name, files: ["f"], script: "true", "run-on-start": true }));
  const folder = project({ rules: [...quick, { files: ["g"], script: SLEEPER }] });
  const watcher = await watching(folder, ["--jobs", "4"]);
  await until(() => watcher.events("run.finished").length === names.length);
  folder.write("g");
  const pids = await pidsOf(folder, 1);
  await watcher.stop("SIGKILL");
  await until(() => !pids.some(isRunning));
});

test("a guardian that is killed is replaced, and the new one knows the scripts", async () => {
  const folder = startsAtOnce(SLEEPER);
  const watcher = await watching(folder);
  const pids = await pidsOf(folder, 1);
  const guardian = async () => Number(await folder.sh(`pgrep -P ${watcher.pid} -f gel-watch-guardian || true`));
  const first = await until(guardian);
  process.kill(first, "SIGKILL");
  await until(async () => ![0, first].includes(await guardian()));
  await watcher.caughtUp();
  await watcher.stop("SIGKILL");
  await until(() => !pids.some(isRunning));
});

test.each(["SIGTERM", "SIGKILL"])("a daemon outlives %s of the watcher, even if it detached late", async (signal) => {
  const folder = startsAtOnce(`(${GATE}; exec setsid ${SLEEPER}) >/dev/null 2>&1 & sleep 300 & echo $! >../child`);
  const watcher = await watching(folder);
  await watcher.finished();
  await folder.openGate();
  const [daemon] = await pidsOf(folder, 1);
  const guardian = Number(await folder.sh(`pgrep -P ${watcher.pid} -f gel-watch-guardian`));
  await watcher.stop(signal);
  await until(() => ![guardian, Number(folder.read("../child"))].some(isRunning));
  expect(isRunning(daemon)).toBe(true);
});

test("a child in a session of its own that ignores SIGTERM is killed, though its parent has ended by then", async () => {
  const folder = startsAtOnce(`(trap '' TERM; exec setsid ${SLEEPER}) >/dev/null 2>&1 & wait`);
  const watcher = await watching(folder);
  const pids = await pidsOf(folder, 1);
  await watcher.stop();
  expect(pids.filter(isRunning)).toEqual([]);
});

test("a script that ignores SIGTERM is killed", async () => {
  const folder = startsAtOnce(`trap '' TERM; ${SLEEPER}`);
  const watcher = await watching(folder);
  const pids = await pidsOf(folder, 1);
  await watcher.stop();
  expect(await watcher.finished()).toMatchObject({ status: "cancelled", signal: "SIGKILL" });
  expect(pids.filter(isRunning)).toEqual([]);
});

test("a script gets one SIGTERM, and time to clean up", async () => {
  const folder = startsAtOnce(`trap 'sleep 0.1; echo tidied; exit' TERM; ${SLEEPER} & wait`);
  const watcher = await watching(folder);
  await pidsOf(folder, 1);
  await watcher.stop();
  expect(watcher.output()).toBe("tidied\n");
});

testWith("tmux")("Ctrl-C in a terminal leaves nothing", async () => {
  const folder = startsAtOnce(TREE);
  const { enter, press, shows } = await terminal(folder);
  enter("gel-watch");
  const pids = await pidsOf(folder, 5);
  press("C-c");
  await shows(/stopped\n+ready>/);
  expect(pids.filter(isRunning)).toEqual([]);
});

test("a script that leaves a background child finishes, and the child lasts as long as the watcher", async () => {
  const folder = startsAtOnce("sh -c 'echo $$ >>../pids; while echo chatter; do sleep 0.01; done' & echo done");
  const watcher = await watching(folder);
  expect(await watcher.finished()).toMatchObject({ status: "ok" });
  const pids = await pidsOf(folder, 1);
  await watcher.caughtUp();
  expect(pids.filter(isRunning)).toEqual(pids);
  await watcher.stop();
  expect(pids.filter(isRunning)).toEqual([]);
  expect(watcher.events(undefined, { name: "rule" }).at(-1).type).toBe("run.finished");
});

test("a child that left the script's session, and whose parent has ended, is ended too", async () => {
  const folder = startsAtOnce(`setsid -f ${SLEEPER}`);
  const watcher = await watching(folder);
  const pids = await pidsOf(folder, 1);
  await watcher.finished();
  await watcher.stop();
  expect(pids.filter(isRunning)).toEqual([]);
});

test("a restart ends what the copy before left in the background", async () => {
  const folder = project({ rules: [{ files: ["f"], script: `${SLEEPER} &`, "on-busy": "restart" }] });
  const watcher = await watching(folder, ["--run-on-start"]);
  await Promise.all([watcher.finished(), pidsOf(folder, 1)]);
  folder.write("f");
  expect((await pidsOf(folder, 2)).map(isRunning)).toEqual([false, true]);
});

test("when the parent ends, the watcher and its scripts do", async () => {
  const folder = startsAtOnce(TREE);
  const parent = await watching(folder, [], { command: ["sh", "-c", '"$@" & wait', "sh", builtCommand()] });
  const pids = await pidsOf(folder, 5);
  await parent.stop("SIGKILL");
  expect(parent.events().at(-1)).toMatchObject({ type: "stopped", reason: "parent-exited" });
  expect(pids.filter(isRunning)).toEqual([]);
});

testWith("npm").each(["npm start", "npm run dev", "bun dev", "bun run dev"])(
  "under `%s`, the parent is whoever started that",
  async (launcher) => {
    const script = `${builtCommand()} --json`;
    const files = { "package.json": JSON.stringify({ scripts: { start: script, dev: script } }) };
    const env = { npm_config_loglevel: "silent", npm_config_update_notifier: "false" };
    const folder = project({ files });
    const parent = await watching(folder, [], { command: ["sh", "-c", `${launcher} & wait`], env });
    afterTest(() => isRunning(parent.ready.pid) && process.kill(parent.ready.pid));
    await parent.caughtUp();
    parent.child.kill("SIGKILL");
    await parent.event("stopped", { reason: "parent-exited" });
  },
);

testWith("npm").each(["gel-watch --json", "npm start"])("`nohup %s` outlives the shell that started it", (command) =>
  expectToOutliveShell(project({}), command),
);

test("a watcher whose parent was itself under nohup ends with that parent", async () => {
  const command = ["nohup", "sh", "-c", '"$@" & wait', "sh", builtCommand()];
  const parent = await watching(project({}), [], { command });
  await parent.stop("SIGKILL");
  expect(parent.events().at(-1)).toMatchObject({ type: "stopped", reason: "parent-exited" });
});

testWith("tmux").each(["gel-watch", "gel-watch --json"])(
  "Ctrl-Z under `%s` stops the scripts, and fg resumes them",
  async (line) => {
    const folder = startsAtOnce(TREE);
    const { enter, press, shows } = await terminal(folder);
    const states = async (pids) => (await folder.sh(`ps -o state= -p ${pids}`)).replaceAll("\n", "");
    enter(line);
    const pids = await pidsOf(folder, 5);
    for (const _round of [1, 2]) {
      press("C-z");
      await until(async () => (await states(pids)) === "TTTTT");
      await shows(/Stopped.*\n+ready> *\n*$/);
      enter("fg");
      await until(async () => (await states(pids)) === "SSSSS");
    }
    press("C-c");
    await until(() => !pids.some(isRunning));
  },
);

test("the time for which the watcher was stopped does not count towards a timeout", async () => {
  const script = "echo up; until [ -e ../go ]; do sleep 0.02; done";
  const folder = project({ rules: [{ files: ["f"], script, timeout: "3s", "run-on-start": true }] });
  const watcher = await watching(folder);
  await watcher.event("run.output");
  watcher.child.kill("SIGSTOP");
  // The time that passes is what is being tested.
  await Bun.sleep(3100);
  watcher.child.kill("SIGCONT");
  await watcher.caughtUp();
  folder.write("../go");
  expect(await watcher.finished()).toMatchObject({ status: "ok" });
});

test.each([
  ["an exception in `run`", ["run"], "throw new Error('staged')"],
  ["a rejection in `run`", ["run"], "Promise.reject(new Error('staged'))"],
  ["an exception while watching", [], "throw new Error('staged')"],
])("%s that nothing catches ends the scripts, and exits with 1", async (_what, args, fault) => {
  const folder = startsAtOnce(`${SLEEPER} & echo $$ >>../pids; wait`);
  folder.write("../fault.js", `process.on("SIGUSR2", () => { ${fault}; });`);
  const command = [process.execPath, "--preload", folder.path("../fault.js"), join(builtCommand(), "../start.js")];
  const running = launch(folder, args, { command });
  const pids = await pidsOf(folder, 2);
  expect([await running.stop("SIGUSR2"), pids.filter(isRunning)]).toEqual([1, []]);
  expect(running.stderr).toMatch(/bug of its own.*staged/s);
});

test("with --no-exit-with-parent it outlasts a watcher that lost the same parent", async () => {
  const folder = project({ rules: [{ files: ["f"] }] });
  const both = '"$0" --json >../other & "$0" "$@" & wait';
  const stays = await watching(folder, ["--no-exit-with-parent"], { command: ["sh", "-c", both, builtCommand()] });
  afterTest(() => process.kill(stays.ready.pid));
  await until(() => folder.read("../other").includes("ready"));
  stays.child.kill("SIGKILL");
  await until(() => folder.read("../other").includes("parent-exited"));
  await stays.caughtUp();
  await stays.caughtUp();
  expect(stays.events("stopped")).toEqual([]);
});

test("scripts read an empty stdin, and can write to /dev/stdout and /dev/stderr", async () => {
  const watcher = await watching(startsAtOnce("wc -c >/dev/stdout && echo err >/dev/stderr"), [], { stdin: "pipe" });
  expect(await watcher.finished()).toMatchObject({ status: "ok" });
  expect(
    watcher
      .events("run.output")
      .map(({ stream, text }) => [stream, text])
      .sort(),
  ).toEqual([
    ["stderr", "err\n"],
    ["stdout", "0\n"],
  ]);
});
