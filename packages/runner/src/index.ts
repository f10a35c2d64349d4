/**
 * Runs processes, passes on their output, and ends them together with all that they started.
 *
 * `Pool.run` makes an `Execution` on the main thread, which opens the pipes and asks a worker thread to spawn the process
 * (`protocol.ts`). The worker starts it in a session of its own (`child.ts`), and sends its output back one message at a
 * time (`output-buffer.ts`), so a script that prints a lot stalls nothing else. The main thread owns the descriptors and
 * sends the signals, so a worker that dies leaks nothing.
 *
 * Only `ProcessTree` decides which processes belong to a script. It knows each by its pid and its start time, because a
 * pid alone may have gone to an unrelated process. The pool keeps a tree until its last process has ended (`LiveTrees`).
 *
 * After a SIGKILL, gel-watch cannot stop its scripts. So each tree is also sent to the guardian, a small shell that waits
 * for gel-watch to die and then runs the same `ProcessTree` code on what is left (`guardian.ts`, `guardian-main.ts`).
 * On Windows a job object does the work of both (`windows.ts`).
 */

export { ownProgram } from "./own-program.ts";
export { Pool } from "./pool.ts";
export { argumentsOf, hasWriteOnlyStdin, ignoresSignal, inForeground, parentOf, variablesOf } from "./process-facts.ts";
export { ancestry, exists, hasProc, readProcess, send } from "./process-table.ts";
export type { Chunk } from "./protocol.ts";
export type { Exit, Request } from "./request.ts";
export { inBatches, shellCommand } from "./shell.ts";
export { clientOfPort, isListening } from "./socket-owner.ts";
export { stty } from "./system-tools.ts";
