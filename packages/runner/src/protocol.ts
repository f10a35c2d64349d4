/** What the pool and its workers say to each other. */

import type { TreeRecord } from "./process-tree.ts";

export type Stream = "stdout" | "stderr";

/** Where one of a child's output streams goes. */
export type Destination =
  | { kind: "inherit" }
  /** Bun's own pipe, where the system's cannot be had. */
  | { kind: "socket" }
  /** Descriptors that the pool owns and closes, so that a worker's death leaks none. */
  | { kind: "pipe" | "terminal"; read: number; write: number };

export interface SpawnOrder {
  type: "spawn";
  id: number;
  command: string[];
  cwd: string;
  /** Left out, the child gets the bytes that this process was given. */
  env?: Record<string, string | undefined>;
  /** In the user's process group, with the user's stdin. */
  attached: boolean;
  stdin: number | "inherit" | "ignore" | "pipe";
  stdout: Destination;
  /** Left out, it goes where stdout goes. */
  stderr?: Destination;
  /** The record of the process's tree, as far as it is known before the spawn. */
  tree: Pick<TreeRecord, "ownSession" | "requestedAt" | "stopTimeoutMs">;
  /** The descriptor on which to send that record to the guardian. */
  guardian?: number;
}

/** `more`: the last output has been taken, so the next may be sent. */
export type Order = SpawnOrder | { type: "more"; id: number };

export interface Chunk {
  stream: Stream;
  text: string;
}

export type Reply =
  | { type: "spawned"; id: number; tree: TreeRecord }
  /** The process could not be started. This is the last reply. */
  | { type: "failed"; id: number; code: string; message: string }
  /** The process has started, but its output cannot be read. The other replies follow as usual. */
  | { type: "unreadable"; id: number; code: string; message: string }
  | { type: "output"; id: number; chunks: Chunk[] }
  /** The process has ended, `at` this time of `processClock`. Its output may still be on the way. */
  | { type: "reaped"; id: number; at: number }
  | { type: "exited"; id: number; exitCode: number | null; signal: string | null; released: boolean }
  /** Nothing holds the other end of its pipes any more. Sent only where a background child kept `exited` from saying so. */
  | { type: "released"; id: number };
