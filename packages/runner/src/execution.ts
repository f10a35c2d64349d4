import { closeSync } from "node:fs";
import { childEnvironment } from "./environment.ts";
import { Family } from "./family.ts";
import { notePassed } from "./garbage.ts";
import { openOutlet, type TerminalSize } from "./outlets.ts";
import { CAT, fileBehind } from "./processes.ts";
import type { Chunk, Order, Outlet, Reply, SpawnOrder, Stream } from "./protocol.ts";

/** After less output than this, the next is left to gather for a moment: an event for each line costs every sink dearly. */
const TRICKLE = 4096;
const GATHER_MS = 4;

export interface Request {
  command: string[];
  cwd: string;
  /** Added to the environment that gel-watch was given. Users' scripts get none. */
  env?: Record<string, string>;
  /** Stay in the user's terminal and process group, and hand it these streams in place of reading them. */
  attach?: { inherit: Stream[] };
  /** Write to a pseudo-terminal of this size. All output then arrives as `stdout`. */
  terminal?: TerminalSize;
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
  /** Set when the process did not get to run its course. */
  fault?: { code: "start-failed" | "worker-crashed"; message: string };
}

/** What an execution needs of its pool. */
export interface Host {
  post(order: Order): void;
  hurry: AbortSignal;
  adopt(family: Family): void;
  /** The script has ended; others of its family may not have. */
  orphan(family: Family): void;
  /** The worker has nothing more to say of this execution. */
  release(): void;
}

/** One process as the main thread sees it: its descriptors, its family and its result. */
export class Execution {
  readonly exit: Promise<Exit>;
  readonly #resolve: (exit: Exit) => void;
  readonly #id: number;
  readonly #request: Request;
  readonly #host: Host;
  readonly #open = { read: [] as number[], write: [] as number[], stdin: [] as number[] };
  #family?: Family;
  #stopping = false;
  #finished = false;

  constructor(id: number, request: Request, host: Host) {
    ({ promise: this.exit, resolve: this.#resolve } = Promise.withResolvers<Exit>());
    this.#id = id;
    this.#request = request;
    this.#host = host;
  }

  /** Whether the script runs, as against a background child that only holds its pipes. */
  get active(): boolean {
    return !this.#finished;
  }

  start(guardian: number | undefined): void {
    const { command, cwd, env, attach, terminal, signal } = this.#request;
    const stdout = this.#outlet("stdout", terminal);
    const stderr = stdout.kind === "terminal" ? undefined : this.#outlet("stderr");
    const order: SpawnOrder = {
      type: "spawn",
      id: this.#id,
      command,
      cwd,
      stdin: this.#stdin(),
      stdout,
      stderr,
      guardian,
      attached: !!attach,
    };
    this.#host.post({ ...order, env: childEnvironment(env) });
    signal?.addEventListener("abort", this.stop);
  }

  readonly stop = (): void => {
    this.#stopping = true;
    if (!this.#finished) void this.#family?.end(this.#host.hurry);
  };

  async receive(reply: Reply): Promise<void> {
    switch (reply.type) {
      case "spawned":
        this.#family = new Family(reply.pid, !this.#request.attach, this.#request.stopTimeoutMs);
        this.#family.outlets = this.#open.write.flatMap((end) => fileBehind("self", end) ?? []);
        this.#close("write");
        if (!this.#request.attach) this.#host.adopt(this.#family);
        if (this.#stopping) this.stop();
        return;
      case "output": {
        const size = reply.chunks.reduce((sum, { text }) => sum + text.length, 0);
        await this.#request.onOutput(reply.chunks);
        notePassed(size);
        if (size < TRICKLE) await Bun.sleep(GATHER_MS);
        return this.#host.post({ type: "more", id: this.#id });
      }
      case "reaped":
        return this.#family?.leaderReaped();
      case "exited":
        if (reply.released) this.#release();
        return this.#finish({ exitCode: reply.exitCode, signal: reply.signal });
      case "failed": {
        this.#release();
        const message = describeFailure(reply.code, reply.message, this.#request);
        const exitCode = reply.code === "ENOENT" ? 127 : 126;
        return this.#finish({ exitCode, signal: null, fault: { code: "start-failed", message } });
      }
      case "released":
        return this.#release();
    }
  }

  /** Its worker died. Nobody reads the process's output any more, so it is ended. */
  async abandon(reason: string): Promise<void> {
    this.stop();
    this.#release();
    const message = `its worker thread died (${reason}). The script was stopped, and a new worker takes the next run.`;
    await this.#finish({ exitCode: null, signal: null, fault: { code: "worker-crashed", message } });
  }

  /** We are about to exit. A daemon that holds these pipes would die at its next write, unless something reads them. */
  handOver(): void {
    for (const read of this.#request.attach ? this.#open.read : []) {
      Bun.spawn(CAT, { stdio: [read, "ignore", "ignore"], cwd: "/", detached: true }).unref();
    }
  }

  #stdin(): SpawnOrder["stdin"] {
    if (this.#request.attach) return "inherit";
    if (!this.#request.keepStdinOpen) return "ignore";
    const pipe = openOutlet();
    if (!("read" in pipe)) return "pipe";
    this.#open.stdin.push(pipe.read, pipe.write);
    return pipe.read;
  }

  #outlet(stream: Stream, terminal?: TerminalSize): Outlet {
    if (this.#request.attach?.inherit.includes(stream)) return { kind: "inherit" };
    const outlet = openOutlet(terminal);
    if ("read" in outlet) {
      this.#open.read.push(outlet.read);
      this.#open.write.push(outlet.write);
    }
    return outlet;
  }

  async #finish(exit: Exit): Promise<void> {
    if (this.#finished) return;
    this.#finished = true;
    this.#request.signal?.removeEventListener("abort", this.stop);
    // A stopped run is over only when all of it is: the next copy may need its port.
    if (this.#stopping) await this.#family?.end(this.#host.hurry);
    if (this.#family) this.#host.orphan(this.#family);
    this.#close("stdin");
    this.#resolve(this.#family?.killed ? { ...exit, killed: true } : exit);
  }

  #release(): void {
    // A terminal's name is given out again once it is closed.
    if (this.#family) this.#family.outlets = [];
    this.#close("write");
    this.#close("read");
    this.#host.release();
  }

  #close(side: "read" | "write" | "stdin"): void {
    for (const descriptor of this.#open[side].splice(0)) closeSync(descriptor);
  }
}

function describeFailure(code: string, message: string, { command: [program], cwd }: Request): string {
  if (code === "ENOENT") return `${program} was not found, or ${cwd} is gone. Install it, or correct its name.`;
  if (code === "EACCES") return `${program} may not be run. Make it executable with chmod +x.`;
  if (code === "E2BIG") return "the script is too long for one command line. Move it into a file of its own.";
  return `${program} could not be started: ${message}`;
}
