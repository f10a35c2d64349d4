/** What stands in for /proc on macOS, run on Linux with /proc hidden. */
import { describe, expect, test } from "bun:test";
import { builtCommand } from "./support/build.ts";
import { gelWatch, isRunning, launch, project, watching } from "./support/command.ts";
import { canUse } from "./support/needs.ts";
import { expectToOutliveShell } from "./support/nohup.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

const NAMESPACE = ["unshare", "--user", "--map-root-user", "--mount"];
const canHide = Bun.which("unshare") && Bun.spawnSync([...NAMESPACE, "mount", "-t", "tmpfs", "none", "/proc"]).success;

/**
 * Goes in front of a command, which then finds no process in /proc. Linux's `ps` needs it, so /bin/ps becomes a script that puts
 * it back for itself. That script also counts the readings of the whole table.
 */
async function withoutProc(folder) {
  const { outside } = folder;
  const ps = `mount --rbind ${outside}/proc /proc && exec ${outside}/real-ps "$@"`;
  const counting = `[ "$1" != -A ] || echo table >>${outside}/tables`;
  folder.write("../ps", `#!/bin/sh\n${counting}\nexec unshare --mount sh -c '${ps}' ps "$@"\n`, { mode: 0o755 });
  await folder.sh("mkdir ../proc; cp /bin/ps ../real-ps");
  const hide = `mount --rbind /proc ${outside}/proc; mount -t tmpfs none /proc; mount --bind ${outside}/ps /bin/ps`;
  // Bun for Linux resolves a path through this one folder.
  const forBun = `mkdir /proc/self; ln -s ${outside}/proc/self/fd /proc/self/fd`;
  return [...NAMESPACE, "sh", "-ec", `${hide}; ${forBun}; exec "$@"`, "sh"];
}

const pidsIn = (folder, count) =>
  until(() => folder.lines("../pids").length >= count && folder.lines("../pids").map(Number));

describe.skipIf(!canHide || !canUse("ps", "npm"))("without /proc", () => {
  test("output that goes to a watched file does not trigger its own rule", async () => {
    const folder = project({
      rules: [{ files: ["**/*.log"], script: "echo ran >>../runs" }],
      files: { "logs/a.log": "" },
    });
    const command = [
      ...(await withoutProc(folder)),
      "sh",
      "-c",
      'exec "$@" >logs/out.log 2>err.log',
      "sh",
      builtCommand(),
    ];
    launch(folder, ["--json"], { command });
    await until(() => folder.read("logs/out.log").includes('"ready"'));
    folder.write("logs/a.log");
    expect((await gelWatch(folder, ["wait"])).status).toBe(0);
    expect(folder.lines("../runs")).toEqual(["ran"]);
  });

  test.each(["SIGTERM", "SIGKILL"])("%s ends children that left the group, with a few calls of ps", async (signal) => {
    const sleeper = `sh -c 'trap "" TERM; echo $$ >>../pids; exec sleep 300'`;
    // The first has a session of its own. The second has a group of its own, and has lost its parent.
    const script = `setsid ${sleeper} & (timeout 300 ${sleeper} &); wait`;
    const folder = project({ rules: [{ files: ["f"], script, "run-on-start": true, "stop-timeout": "1s" }] });
    const watcher = await watching(folder, [], { command: [...(await withoutProc(folder)), builtCommand()] });
    const pids = await pidsIn(folder, 2);
    await watcher.stop(signal);
    await until(() => !pids.some(isRunning));
    expect(folder.lines("../tables").length).toBeWithin(1, 15);
  });

  test("under npm, it ends with whoever started that, unless that used nohup", async () => {
    const folder = project({});
    await expectToOutliveShell(folder, "npm start", await withoutProc(folder));
  });

  test("under nohup it ignores SIGHUP, and ends with a parent that was itself under nohup", async () => {
    const folder = project({});
    const command = [...(await withoutProc(folder)), "nohup", "sh", "-c", '"$@" & wait', "sh", builtCommand()];
    const parent = await watching(folder, [], { command });
    process.kill(parent.ready.pid, "SIGHUP");
    await parent.caughtUp();
    parent.child.kill("SIGKILL");
    await parent.event("stopped", { reason: "parent-exited" });
  });

  test("a script that waits for its own rule is told so", async () => {
    const folder = project({ rules: [{ files: ["f"], script: `${builtCommand()} wait`, "run-on-start": true }] });
    const watcher = await watching(folder, [], { command: [...(await withoutProc(folder)), builtCommand()] });
    expect(await watcher.finished()).toMatchObject({ exitCode: 2 });
  });
});
