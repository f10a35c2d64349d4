import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { afterTest } from "../../../tests/support/cleanup.ts";
import { isRunning } from "../../../tests/support/command.ts";
import { tempFolder } from "../../../tests/support/folder.ts";
import { bePatient, until } from "../../../tests/support/until.ts";
import { Pool } from "./pool.ts";

bePatient();

const WORKER = new URL("./worker.ts", import.meta.url).pathname;

function setUp(file = WORKER) {
  const workers = [];
  const pool = new Pool(() => workers[workers.push(new Worker(file)) - 1]);
  afterTest(() => pool.close());
  const start = (script, more = {}) => {
    const run = { output: "" };
    const onOutput = (chunks) => {
      run.output += chunks.map(({ text }) => text).join("");
    };
    return Object.assign(run, { exit: pool.run({ command: ["/bin/sh", "-c", script], cwd: "/", onOutput, ...more }) });
  };
  return { pool, workers, start };
}

test.each([
  ["is terminated", (worker) => worker.terminate(), "terminated"],
  ["throws", (worker) => worker.postMessage("crash"), "on purpose"],
])("a worker that %s fails its run, ends its processes and is replaced", async (_how, crash, reason) => {
  const source = `import ${JSON.stringify(WORKER)};\naddEventListener("message", ({ data }) => { if (data === "crash") throw new Error("on purpose"); });`;
  const { workers, start } = setUp(tempFolder({ "worker.ts": source }).path("worker.ts"));
  const doomed = start("sleep 300 & echo $$ $!; wait");
  const pids = (await until(() => doomed.output)).trim().split(" ");
  crash(workers[0]);
  expect((await doomed.exit).fault).toEqual({ code: "worker-crashed", message: expect.stringContaining(reason) });
  expect(pids.filter(isRunning)).toEqual([]);

  const next = start("echo again");
  expect([await next.exit, next.output, workers.length]).toEqual([{ exitCode: 0, signal: null }, "again\n", 2]);
});

test("many runs share a few workers, keep all their output and leak no descriptor", async () => {
  const { workers, start } = setUp();
  const round = async () => {
    const terminal = (n) => (n % 2 ? { columns: 80, rows: 24 } : undefined);
    const runs = Array.from({ length: 30 }, (_, n) => start(`seq 2000; echo ${n}`, { terminal: terminal(n) }));
    await Promise.all(runs.map(({ exit }) => exit));
    expect(runs.map(({ output }) => output.split("\n").slice(1999))).toEqual(runs.map((_, n) => ["2000", `${n}`, ""]));
  };
  await round();
  const open = readdirSync("/proc/self/fd").length;
  await round();
  await until(() => readdirSync("/proc/self/fd").length <= open);
  expect(workers).toHaveLength(4);
});

test("a run that is stopped before it has started leaves nothing", async () => {
  const controller = new AbortController();
  const run = setUp().start("sleep 300", { signal: controller.signal });
  controller.abort();
  expect(await run.exit).toEqual({ exitCode: null, signal: "SIGTERM" });
});

test("with keepStdinOpen a reader of stdin waits until it is stopped, and no descriptor leaks", async () => {
  const { start } = setUp();
  await start("true").exit;
  const open = readdirSync("/proc/self/fd").length;
  expect(await start("timeout 0.2 cat", { keepStdinOpen: true }).exit).toMatchObject({ exitCode: 124 });
  expect(await start("cat").exit).toMatchObject({ exitCode: 0 });
  expect(await start("", { keepStdinOpen: true, cwd: "/nowhere" }).exit).toMatchObject({ exitCode: 127 });
  await until(() => readdirSync("/proc/self/fd").length <= open);
});

/** A script that takes no notice of SIGTERM, once it has been told to stop. */
async function stoppedStubborn(start, stopTimeoutMs) {
  const controller = new AbortController();
  const run = start("trap '' TERM; echo up; sleep 300", { signal: controller.signal, stopTimeoutMs });
  await until(() => run.output);
  controller.abort();
  return run;
}

test("a script that outlasts its stop timeout is reported as killed", async () => {
  const { exit } = await stoppedStubborn(setUp().start, 30);
  expect(await exit).toEqual({ exitCode: null, signal: "SIGKILL", killed: true });
});

test("killAtOnce cuts a stop timeout short, which does not count as running out", async () => {
  const { pool, start } = setUp();
  const { exit } = await stoppedStubborn(start, 3_600_000);
  pool.killAtOnce();
  expect(await exit).toEqual({ exitCode: null, signal: "SIGKILL" });
});

test("endBackground ends what one label left behind, and not a script that runs or another label's child", async () => {
  const { pool, start } = setUp();
  const left = ["a", "b"].map((replaces) => start("sleep 300 >/dev/null 2>&1 & echo $!", { replaces }));
  const running = start("echo $$; exec sleep 300", { replaces: "a" });
  await Promise.all([...left.map(({ exit }) => exit), until(() => running.output)]);
  await pool.endBackground("a");
  expect([...left, running].map(({ output }) => isRunning(Number(output)))).toEqual([false, true, true]);
});

test.each([
  ["sleep 300 &", true],
  ["sleep 300 >/dev/null 2>&1 &", true],
  ["timeout 300 sleep 300 >/dev/null 2>&1 &", true],
  ["setsid -f sleep 300", true],
  ["sleep 0.01 & wait", undefined],
  ["echo a | cat", undefined],
])("after `%s`, leftProcesses is %p", async (script, left) => {
  const { start } = setUp();
  for (const terminal of [undefined, { columns: 80, rows: 24 }]) {
    expect((await start(script, { terminal }).exit).leftProcesses).toBe(left);
  }
});

test("terminalFor gives one stream the terminal, and keeps the two apart", async () => {
  const seen = { stdout: "", stderr: "" };
  const onOutput = (chunks) => {
    for (const { stream, text } of chunks) seen[stream] += text;
  };
  const script = "test -t 1; echo $?; test -t 2; echo $? >&2";
  await setUp().start(script, { terminal: { columns: 80, rows: 24 }, terminalFor: "stderr", onOutput }).exit;
  expect(seen).toEqual({ stdout: "1\n", stderr: "0\n" });
});

test("a script whose output cannot be read fails alone, and its worker goes on", async () => {
  // The shortage is staged, since a real one cannot be made to fall between the spawn and the first read.
  const source = `import ${JSON.stringify(WORKER)};
    const spawn = Bun.spawn;
    Bun.spawn = (command, options) => {
      if (command.at(-1).endsWith("exec cat")) throw Object.assign(new Error("no more"), { code: "EAGAIN" });
      return spawn(command, options);
    };`;
  const { start } = setUp(tempFolder({ "worker.ts": source }).path("worker.ts"));
  const others = [1, 2, 3, 4].map(() => start("echo $$; exec sleep 300"));
  await until(() => others.every(({ output }) => output));
  const { exitCode, fault } = await start("sleep 300", { terminal: { columns: 80, rows: 24 } }).exit;
  expect([exitCode, fault]).toEqual([126, { code: "start-failed", message: expect.stringContaining("ulimit -u") }]);
  expect(others.filter(({ output }) => isRunning(Number(output)))).toHaveLength(4);
});

test("a script's terminal is kept open from our side too, and closed with the run", async () => {
  const openFiles = () => Bun.spawnSync(["ls", "-l", `/proc/${process.pid}/fd`]).stdout.toString();
  const stop = new AbortController();
  const run = setUp().start("tty <&1; sleep 300", { terminal: { columns: 80, rows: 24 }, signal: stop.signal });
  const name = await until(() => run.output);
  expect(openFiles()).toContain(name);
  stop.abort();
  await run.exit;
  await until(() => !openFiles().includes(name));
});
