import type { Subprocess } from "bun";
import { CAT } from "./descriptors.ts";
import { countOutput } from "./garbage.ts";
import { sendRecord } from "./guardian.ts";
import type { OutputBuffer } from "./output-buffer.ts";
import { outputId } from "./output-id.ts";
import { PagerKeys } from "./pager.ts";
import { groupExists, processClock } from "./process-table.ts";
import type { TreeRecord } from "./process-tree.ts";
import type { Destination, Reply, SpawnOrder, Stream } from "./protocol.ts";
import { isCmd } from "./shell.ts";
import { putInJob } from "./windows.ts";

/** After the exit, pipes that a background child keeps open are read until they have been quiet this long. */
const QUIET_MS = 60;
/** A background child that is never quiet is cut off after so many such waits, or after more than a pipe can hold. */
const MOST_WAITS = 10;
const MOST_BYTES_AFTER_EXIT = 4 * 1024 * 1024;
/** Higher than any pid that a system gives out. */
const NO_PID = 2 ** 31 - 1;

/** Runs one process to its end, inside a worker. */
export async function runChild(order: SpawnOrder, buffer: OutputBuffer, reply: (reply: Reply) => void): Promise<void> {
  const { id } = order;
  const outputs = [order.stdout, order.stderr].flatMap((to) => {
    const output = to && "write" in to ? outputId(to.write) : undefined;
    return output ? [output] : [];
  });
  // The script can run for a moment before we know its pid. If we are killed then, the guardian finds it by its output.
  const announceTo = outputs.length > 0 ? order.guardian : undefined;
  const unborn: TreeRecord = { ...order.tree, ownSession: false, leader: NO_PID, spawnedAt: 0, outputs, members: [] };
  if (announceTo !== undefined) sendRecord(announceTo, id, unborn, false);
  let child: Subprocess;
  try {
    child = spawn(order);
  } catch (error) {
    if (announceTo !== undefined) sendRecord(announceTo, id);
    const { code = "", message } = error as NodeJS.ErrnoException;
    reply({ type: "failed", id, code, message });
    return;
  }
  const spawnedAt = processClock();
  const tree: TreeRecord = {
    ...order.tree,
    leader: child.pid,
    spawnedAt,
    outputs,
    members: [],
    job: putInJob(child.pid, !order.attached),
  };
  // The main thread sends it too, but a trip through that would leave the process unguarded for longer.
  if (order.guardian !== undefined) sendRecord(order.guardian, id, tree);

  let bytesRead = 0;
  let cutOffAt = Number.POSITIVE_INFINITY;
  async function readOutput(stream: Stream, destination: Destination | undefined): Promise<void> {
    if (!destination || destination.kind === "inherit") return;
    const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
    using pager = destination.kind === "terminal" ? new PagerKeys(destination.read, tree) : undefined;
    for await (const bytes of readEnd(destination, child[stream])) {
      countOutput(bytes.length);
      // Past the cut-off it is read and dropped: closing the pipe would kill the background child at its next write.
      if (bytesRead > cutOffAt) continue;
      bytesRead += bytes.length;
      const text = decoder.decode(bytes, { stream: true });
      await buffer.add(stream, destination.kind === "terminal" ? text.replaceAll("\r\n", "\n") : text);
      pager?.read(text);
    }
    if (bytesRead <= cutOffAt) buffer.add(stream, decoder.decode());
  }
  // Reading takes descriptors, and for a terminal a process. An error left to escape would end the worker and its other scripts.
  const report = ({ code = "", message }: NodeJS.ErrnoException): void =>
    reply({ type: "unreadable", id, code, message });
  // Both are read from the moment of the spawn, because lines that pile up in two pipes lose their order.
  const readers = [readOutput("stdout", order.stdout).catch(report), readOutput("stderr", order.stderr).catch(report)];
  const drained = Promise.all(readers).then(() => true);
  reply({ type: "spawned", id, tree });

  await child.exited;
  reply({ type: "reaped", id, at: processClock() });
  cutOffAt = bytesRead + MOST_BYTES_AFTER_EXIT;
  buffer.stopLimiting();
  let closed = false;
  for (let waits = 0; waits < MOST_WAITS; waits++) {
    const before = bytesRead;
    closed = (await Promise.race([drained, Bun.sleep(QUIET_MS)])) === true;
    if (closed) break;
    // With nothing left in the process group the pipes are about to close, however slow this machine is.
    const aboutToClose = !order.attached && !groupExists(child.pid);
    if (bytesRead === before && !aboutToClose) break;
  }
  // The run is over, so whatever a background child prints from now on is dropped.
  cutOffAt = -1;
  buffer.flush();
  reply({
    type: "exited",
    id,
    released: closed,
    exitCode: child.exitCode,
    signal: child.signalCode?.toString() ?? null,
  });
  if (!closed) await drained.then(() => reply({ type: "released", id }));
}

function spawn({ command, cwd, env, attached, stdin, stdout, stderr = stdout }: SpawnOrder): Subprocess {
  const writeEnd = (destination: Destination): number | "inherit" | "pipe" =>
    destination.kind === "inherit" ? "inherit" : destination.kind === "socket" ? "pipe" : destination.write;
  return Bun.spawn(command, {
    cwd,
    env,
    stdio: [stdin, writeEnd(stdout), writeEnd(stderr)],
    // In a session of its own it has no controlling terminal, so a prompt on /dev/tty fails at once instead of hanging.
    detached: !attached && process.platform !== "win32",
    windowsHide: !attached,
    windowsVerbatimArguments: isCmd(command[0]),
  });
}

function readEnd(destination: Destination, socket: unknown): ReadableStream<Uint8Array> {
  if (destination.kind === "pipe") return Bun.file(destination.read).stream();
  // Bun cannot stream from a terminal's master side. `cat` can, and it stops reading when we do.
  if (destination.kind === "terminal") {
    return Bun.spawn(CAT, {
      stdio: [destination.read, "pipe", "ignore"],
      cwd: "/",
      detached: true,
    }).stdout;
  }
  return socket as ReadableStream<Uint8Array>;
}
