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
  return { workers, start };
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
