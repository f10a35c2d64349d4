import { writeSync } from "node:fs";
import type { Subprocess } from "bun";
import { notePassed } from "./garbage.ts";
import type { Outbox } from "./outbox.ts";
import { CAT, groupExists } from "./processes.ts";
import type { Outlet, Reply, SpawnOrder, Stream } from "./protocol.ts";

/** After the exit, pipes that a background child keeps open are read until they have been quiet this long. */
const QUIET_MS = 60;
/** A background child that is never quiet is cut off after so many such waits, or after more than a pipe can hold. */
const MOST_WAITS = 10;
const MOST_BYTES_AFTER_EXIT = 4 * 1024 * 1024;

/** Runs one process to its end, inside a worker. */
export async function runChild(order: SpawnOrder, outbox: Outbox, reply: (reply: Reply) => void): Promise<void> {
  const { id } = order;
  let child: Subprocess;
  try {
    child = spawn(order);
  } catch (error) {
    const { code = "", message } = error as NodeJS.ErrnoException;
    reply({ type: "failed", id, code, message });
    return;
  }
  if (order.guardian !== undefined) tellGuardian(order.guardian, child.pid);
  reply({ type: "spawned", id, pid: child.pid });

  let bytesRead = 0;
  let cutOffAt = Number.POSITIVE_INFINITY;
  async function pump(stream: Stream, outlet: Outlet | undefined): Promise<void> {
    if (!outlet || outlet.kind === "inherit") return;
    const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
    for await (const bytes of source(outlet, child[stream])) {
      notePassed(bytes.length);
      // Past the cut-off it is read and dropped: closing the pipe would kill the background child at its next write.
      if (bytesRead > cutOffAt) continue;
      bytesRead += bytes.length;
      const text = decoder.decode(bytes, { stream: true });
      await outbox.add(stream, outlet.kind === "terminal" ? text.replaceAll("\r\n", "\n") : text);
    }
    if (bytesRead <= cutOffAt) outbox.add(stream, decoder.decode());
  }
  // Both at once, with no wait after the spawn: what piles up in two pipes loses its order.
  const drained = Promise.all([pump("stdout", order.stdout), pump("stderr", order.stderr)]).then(() => true);

  await child.exited;
  reply({ type: "reaped", id });
  cutOffAt = bytesRead + MOST_BYTES_AFTER_EXIT;
  outbox.stopLimiting();
  let closed = false;
  for (let waits = 0, before = -1; !closed && waits < MOST_WAITS && bytesRead > before; waits++) {
    before = bytesRead;
    closed = (await Promise.race([drained, Bun.sleep(QUIET_MS)])) === true;
    // With nothing left in the process group the pipes are about to close, however slow this machine is.
    if (!closed && !order.attached && !groupExists(child.pid)) before = -1;
  }
  cutOffAt = -1;
  outbox.flush();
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
  const end = (outlet: Outlet): number | "inherit" | "pipe" =>
    outlet.kind === "inherit" ? "inherit" : outlet.kind === "socket" ? "pipe" : outlet.write;
  return Bun.spawn(command, {
    cwd,
    env,
    stdio: [stdin, end(stdout), end(stderr)],
    // A session of its own, with no controlling terminal: a prompt on /dev/tty fails at once.
    detached: !attached && process.platform !== "win32",
    windowsHide: !attached,
  });
}

function source(outlet: Outlet, socket: unknown): ReadableStream<Uint8Array> {
  if (outlet.kind === "pipe") return Bun.file(outlet.read).stream();
  // Bun cannot stream from a terminal's master side. `cat` can, and it stops reading when we do.
  if (outlet.kind === "terminal") {
    return Bun.spawn(CAT, {
      stdio: [outlet.read, "pipe", "ignore"],
      cwd: "/",
      detached: true,
    }).stdout;
  }
  return socket as ReadableStream<Uint8Array>;
}

/** Straight from the worker: a trip through the main thread would leave the process unguarded for longer. */
function tellGuardian(descriptor: number, pid: number): void {
  try {
    writeSync(descriptor, `+ ${pid}\n`);
  } catch {
    // The guardian was killed. The pool starts another and tells it of every group.
  }
}
