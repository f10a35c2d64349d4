/**
 * Runs processes, passes on their output, and ends them together with all that they started.
 *
 * `Pool.run` makes an `Execution` on the main thread, which opens the pipes and sends an order to a worker thread. The
 * worker spawns the process in a session of its own (`child.ts`), and sends its output back one message at a time
 * (`output-buffer.ts`), so a script that prints a lot stalls nothing else. The main thread owns the descriptors and
 * sends the signals, so a worker that dies leaks nothing.
 *
 * A `ProcessTree` is the one answer to "which processes belong to this script?". The pool keeps each tree until its
 * last process has ended, and tells the `Guardian` of it. That is a small shell which waits for this process to die, and
 * then has the same `ProcessTree` code end what is left (`guardian-main.ts`).
 */
export type { TerminalSize } from "./descriptors.ts";
export type { Exit, Request } from "./execution.ts";
export { fromLibc } from "./libc.ts";
export { ownProgram } from "./own-program.ts";
export { Pool } from "./pool.ts";
export { readProcess, send } from "./process-table.ts";
export type { Chunk } from "./protocol.ts";
export { inBatches, shellCommand } from "./shell.ts";
