export type { Exit, Request } from "./execution.ts";
export { fromLibc } from "./libc.ts";
export type { TerminalSize } from "./outlets.ts";
export { Pool } from "./pool.ts";
export { readProcess, send } from "./processes.ts";
export type { Chunk } from "./protocol.ts";
export { inBatches, shellCommand } from "./shell.ts";
