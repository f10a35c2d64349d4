import type { TerminalSize } from "@gel-watch/events";
import type { Chunk, Stream } from "./protocol.ts";

export interface Request {
  command: string[];
  cwd: string;
  /** Changes to the environment that gel-watch was given. A user's script gets none, but for a scratch branch's name. */
  env?: Record<string, string | undefined>;
  /** Stay in the user's terminal and process group, and hand it these streams in place of reading them. */
  attach?: { inherit: Stream[] };
  /** Write to a pseudo-terminal of this size. All output then arrives as `stdout`. */
  terminal?: TerminalSize;
  /** Only this stream goes to `terminal`, and the other keeps a destination of its own. */
  terminalFor?: Stream;
  /** Any name for whoever asked for this process, which `Pool.requestBehind` gives back. */
  owner?: string;
  /** What the last process with this label left running is ended before this one starts. */
  replaces?: string;
  /** Give it a stdin that stays open and silent, where it would get an empty one. `attach` overrides this. */
  keepStdinOpen?: boolean;
  /** The time from SIGTERM to SIGKILL, whatever stops it. The default is 2 s. */
  stopTimeoutMs?: number;
  /** Ends the process and all that it started. */
  signal?: AbortSignal;
  /** No more output comes until the promise resolves, and in time the script waits too. */
  onOutput(chunks: Chunk[]): Promise<void> | void;
}

export interface Exit {
  exitCode: number | null;
  signal: string | null;
  /** Set when SIGKILL had to follow SIGTERM because `stopTimeoutMs` ran out. */
  killed?: true;
  /** Set when it ended by itself, and something that it started still runs. Never set with `attach`. */
  leftProcesses?: true;
  /** Set when the process could not be started, or its worker died. */
  fault?: { code: "start-failed" | "worker-crashed"; message: string };
}
