import { expect, test } from "bun:test";
import { builtCommand } from "./support/build.ts";
import { gelWatch, isRunning, project, watching } from "./support/command.ts";
import { testWith } from "./support/needs.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

const SERVER = { name: "server", files: ["s"], script: "echo $$ >../pid; exec sleep 300", "run-on-start": true };

testWith("prlimit")("runs for which no descriptors are left fail with a remedy, and nothing else suffers", async () => {
  const script = "until [ -e ../go ]; do sleep 0.1; done";
  const rules = Array.from({ length: 40 }, (_, n) => ({ name: `r${n}`, files: ["f"], script }));
  const folder = project({ rules: [SERVER, ...rules] });
  const watcher = await watching(folder, [], { command: ["prlimit", "--nofile=100:100", builtCommand()] });
  const server = Number(await until(() => folder.read("../pid")));
  folder.write("f");
  await watcher.event("run.started", {}, 41);
  await watcher.event("run.finished");
  folder.write("../go");
  await watcher.event("run.finished", {}, 40);

  const failed = watcher.events("run.finished", { status: "failed" });
  expect(failed.length).toBeWithin(1, 40);
  const notice = { code: "start-failed", message: expect.stringMatching(/too many open files.*ulimit -n/) };
  expect(watcher.events("notice")).toMatchObject(failed.map(() => notice));
  await watcher.caughtUp();
  expect(watcher.events("run.finished").at(-1)).toMatchObject({ name: "marker", status: "ok" });
  expect(isRunning(server)).toBe(true);
});

testWith("prlimit")("a burst of runs that the limit has room for all start", async () => {
  const rules = Array.from({ length: 40 }, (_, n) => ({ name: `r${n}`, files: ["f"] }));
  const command = ["prlimit", "--nofile=256:256", builtCommand()];
  const { status, output } = await gelWatch(project({ rules }), ["run", "--quiet"], { command });
  expect([status, output]).toEqual([0, ""]);
});

testWith("prlimit")("with not one descriptor free, an exit still ends the scripts", async () => {
  const folder = project({ rules: [SERVER] });
  const watcher = await watching(folder);
  const server = Number(await until(() => folder.read("../pid")));
  await folder.sh(`prlimit --pid ${watcher.pid} --nofile=3:3`);
  expect([await watcher.stop(), isRunning(server)]).toEqual([143, false]);
});

/** A pid namespace of the test's own, in which the command is the first process, as in a container. */
const CONTAINER = ["unshare", "--user", "--map-root-user", "--pid", "--fork", "--kill-child=TERM", "--mount-proc"];
const inContainer = Bun.which("unshare") && Bun.spawnSync([...CONTAINER, "true"]).success ? test : test.skip;

inContainer("as a container's first process, it collects orphans and keeps its scripts' exit statuses", async () => {
  const folder = project({ rules: [{ files: ["f"], script: "(sleep 0.05 &); (setsid sleep 0.05 &); exit 7" }] });
  const watcher = await watching(folder, [], { command: [...CONTAINER, builtCommand()] });
  const pid = Number(await folder.sh(`pgrep -P ${watcher.pid}`));
  try {
    expect(watcher.ready.pid).toBe(1);
    for (const count of [1, 2, 3]) {
      folder.write("f");
      expect(await watcher.finished(count)).toMatchObject({ exitCode: 7 });
    }
    await until(async () => !(await folder.sh(`ps -o comm= --ppid ${pid}`)).includes("sleep"));
  } finally {
    process.kill(pid, "SIGTERM");
  }
});
