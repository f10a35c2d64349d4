import { expect, test } from "bun:test";
import { closeSync, openSync } from "node:fs";
import { afterTest } from "../../../tests/support/cleanup.ts";
import { isRunning } from "../../../tests/support/command.ts";
import { tempFolder } from "../../../tests/support/folder.ts";
import { bePatient, until } from "../../../tests/support/until.ts";
import { runChild } from "./child.ts";
import { openDestination } from "./descriptors.ts";
import { OutputBuffer } from "./output-buffer.ts";
import { processClock } from "./process-table.ts";
import { ProcessTree } from "./process-tree.ts";

bePatient();

/** Starts a command as a worker would. What the guardian is told goes to the file `told`. */
function start(folder, command) {
  const [guardian, stdout] = [openSync(folder.path("told"), "a"), openDestination()];
  const tree = { ownSession: true, requestedAt: processClock(), stopTimeoutMs: 1000 };
  const order = { type: "spawn", id: 1, command, cwd: folder.root, stdin: "ignore", stdout, tree, guardian };
  const ended = runChild(order, new OutputBuffer(() => {}), () => {});
  closeSync(stdout.write);
  afterTest(() => ended.then(() => [guardian, stdout.read].map((descriptor) => closeSync(descriptor))));
}

test("what the guardian is told before a script has a pid is enough to end it", async () => {
  const folder = tempFolder();
  start(folder, ["sh", "-c", "echo $$ >pid; exec sleep 30"]);
  const pid = Number(await until(() => folder.read("pid")));
  const [first] = folder.lines("told");
  const record = JSON.parse(first.slice(first.indexOf("{")));
  expect(record.leader).not.toBe(pid);
  await new ProcessTree({ ...record, sessionSeenAt: processClock() }).end();
  expect(isRunning(pid)).toBe(false);
});

test("the guardian forgets a script that could not be started", () => {
  const folder = tempFolder();
  start(folder, ["./missing"]);
  expect(folder.lines("told").at(-1)).toBe("TREE_1 ");
});
