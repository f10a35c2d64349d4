/** What the pool and its workers say to each other. */

export type Stream = "stdout" | "stderr";

/** Where one of a child's output streams goes. */
export type Outlet =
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
  stdout: Outlet;
  /** Left out, it goes where stdout goes. */
  stderr?: Outlet;
  /** The descriptor on which the guardian hears of a new process group. */
  guardian?: number;
}

/** `more`: the last output has been taken, so the next may be sent. */
export type Order = SpawnOrder | { type: "more"; id: number };

export interface Chunk {
  stream: Stream;
  text: string;
}

export type Reply =
  | { type: "spawned"; id: number; pid: number }
  | { type: "failed"; id: number; code: string; message: string }
  | { type: "output"; id: number; chunks: Chunk[] }
  /** The process has ended. Its output may still be on the way. */
  | { type: "reaped"; id: number }
  | { type: "exited"; id: number; exitCode: number | null; signal: string | null; released: boolean }
  /** Nothing holds the other end of its pipes any more. Sent only where a background child kept `exited` from saying so. */
  | { type: "released"; id: number };
