import { describe, expect, test } from "bun:test";
import { closeSync, symlinkSync } from "node:fs";
import { afterTest } from "../../../tests/support/cleanup.ts";
import { isRunning } from "../../../tests/support/command.ts";
import { tempFolder } from "../../../tests/support/folder.ts";
import { bePatient } from "../../../tests/support/until.ts";
import { openDestination } from "./descriptors.ts";
import { outputId } from "./output-id.ts";
import { processClock, readProcess, send } from "./process-table.ts";
import { ProcessTree } from "./process-tree.ts";

bePatient();

const MINUTE = 60_000;

function sleeper({ program = "sleep", stdout = "ignore" as number | "ignore" } = {}) {
  const child = Bun.spawn([program, "300"], { detached: true, stdio: ["ignore", stdout, "ignore"] });
  afterTest(() => child.kill("SIGKILL"));
  return child.pid;
}

/** A session whose leader has ended and left one process in it. */
async function sessionWithoutLeader() {
  const leader = Bun.spawn(["sh", "-c", "sleep 300 >/dev/null & echo $!"], { detached: true });
  const [text] = await Promise.all([leader.stdout.text(), leader.exited]);
  afterTest(() => isRunning(Number(text)) && send(Number(text), "SIGKILL"));
  return { session: leader.pid, pid: Number(text) };
}

/** The tree of a script that started and ended `ago` milliseconds ago. */
function tree(leader, ago, more = {}) {
  const then = processClock() - ago;
  const times = { requestedAt: then - 1000, spawnedAt: then, sessionSeenAt: then };
  return new ProcessTree({ leader, ownSession: true, members: [], outputs: [], stopTimeoutMs: 50, ...times, ...more });
}

/** A pid that no process has. */
const UNUSED_PID = 2 ** 22 + 1;

async function survives(pid, processTree) {
  await processTree.end();
  return isRunning(pid);
}

describe("a stranger is spared", () => {
  test("that has the pid of a member", async () => {
    const pid = sleeper();
    const { startedAt } = readProcess(pid) as { startedAt: number };
    expect(await survives(pid, tree(UNUSED_PID, MINUTE, { stopping: true, members: [[pid, startedAt - 10]] }))).toBe(
      true,
    );
    expect(await survives(pid, tree(UNUSED_PID, MINUTE, { stopping: true, members: [[pid, startedAt]] }))).toBe(false);
  });

  test("that has the script's pid, and so its group and session, however soon after", async () => {
    const earlier = { spawnedAt: processClock() - 20 };
    const pid = sleeper();
    expect(await survives(pid, tree(pid, 0, earlier))).toBe(true);
    expect(await survives(pid, tree(pid, 0))).toBe(false);
  });

  test("in a later session with the script's id, whose leader has ended too", async () => {
    const { session, pid } = await sessionWithoutLeader();
    expect(await survives(pid, tree(session, MINUTE))).toBe(true);
    expect(await survives(pid, tree(session, 0))).toBe(false);
  });

  test("that is older than the script whose pipe it was handed", async () => {
    const { read, write } = openDestination() as { read: number; write: number };
    afterTest(() => [read, write].map(closeSync));
    const outputs = [outputId(write)];
    const pid = sleeper({ stdout: write });
    expect(await survives(pid, tree(UNUSED_PID, -MINUTE, { outputs }))).toBe(true);
    expect(await survives(pid, tree(UNUSED_PID, MINUTE, { outputs }))).toBe(false);
  });

  test("on another terminal with the name of the script's", async () => {
    const { read, write } = openDestination({ columns: 80, rows: 24 }) as { read: number; write: number };
    afterTest(() => [read, write].map(closeSync));
    const [name, createdAt = 0] = outputId(write) ?? [];
    const pid = sleeper({ stdout: write });
    expect(await survives(pid, tree(UNUSED_PID, MINUTE, { outputs: [[name, createdAt - 4]] }))).toBe(true);
    expect(await survives(pid, tree(UNUSED_PID, MINUTE, { outputs: [[name, createdAt]] }))).toBe(false);
  });
});

test.each(["a\nb", "a) S 1 1 1 (", ") Z", "é ü"])("a process named %j is read like any other", (name) => {
  const program = tempFolder().path(name);
  symlinkSync(Bun.which("sleep") ?? "", program);
  const before = processClock();
  const pid = sleeper({ program });
  const info = readProcess(pid) as { startedAt: number };
  expect(info).toMatchObject({ pid, parent: process.pid, group: pid, session: pid, zombie: false });
  expect(info.startedAt).toBeWithin(before - 10, processClock() + 1);
});
