import { closeSync } from "node:fs";
import type { TerminalSize } from "@gel-watch/events";
import { attempt } from "@gel-watch/files";
import { CAT, openDestination } from "./descriptors.ts";
import { checkedForWsl, startFailure, workerFailure } from "./faults.ts";
import { countOutput } from "./garbage.ts";
import type { LiveTrees } from "./live-trees.ts";
import { processClock } from "./process-table.ts";
import { DEFAULT_STOP_TIMEOUT_MS, ProcessTree } from "./process-tree.ts";
import type { Destination, Order, Reply, SpawnOrder, Stream } from "./protocol.ts";
import type { Exit, Request } from "./request.ts";
import { stty } from "./system-tools.ts";
import { untilRead } from "./unread-output.ts";

/** An event for each line would be costly. So after a message smaller than this we wait a moment, and more lines collect. */
const SMALL_OUTPUT_CHARACTERS = 4096;
const SMALL_OUTPUT_DELAY_MS = 4;

/**
 * `starting` lasts until the worker has spawned the process, and `reaped` from its exit until its output has been read. A
 * `finished` execution stays with its worker for as long as a background child holds its pipes.
 */
type Phase = "starting" | "running" | "reaped" | "finished";

/** What an execution needs of its pool. */
interface PoolParts {
  post(order: Order): void;
  trees: LiveTrees;
  /** The worker will send no more replies for this execution. */
  onReleased(): void;
}

/** One process as the main thread sees it: its descriptors, its tree and its result. */
export class Execution {
  readonly request: Request;
  readonly #exit = Promise.withResolvers<Exit>();
  readonly #id: number;
  readonly #pool: PoolParts;
  readonly #open = { read: [] as number[], write: [] as number[], stdin: [] as number[] };
  #phase: Phase = "starting";
  #tree?: ProcessTree;
  /** Our side of its terminal. */
  #terminal?: number;
  /** Set once the terminal has been resized. */
  #size?: TerminalSize;
  #stopping = false;
  /** Stands in for the process's own result if we had to stop it because its output could not be read. */
  #failure?: Exit;

  constructor(id: number, request: Request, pool: PoolParts) {
    this.#id = id;
    this.request = request;
    this.#pool = pool;
  }

  get exit(): Promise<Exit> {
    return this.#exit.promise;
  }

  get phase(): Phase {
    return this.#phase;
  }

  get pid(): number | undefined {
    return this.#tree?.record.leader;
  }

  start(): void {
    try {
      const guardian = this.request.attach ? undefined : this.#pool.trees.guardian.descriptor();
      this.#pool.post({ ...this.#order(), guardian });
      this.request.signal?.addEventListener("abort", this.stop);
    } catch (error) {
      this.#release();
      void this.#finish(startFailure(error as Error, this.request));
    }
  }

  readonly stop = (): void => {
    this.#stopping = true;
    if (this.#phase !== "finished") void this.#tree?.end(this.#pool.trees.killAtOnce.signal);
  };

  /** The script has no controlling terminal, so the system does not tell it of the new size, and we do. */
  resize(size: TerminalSize): void {
    const terminal = this.#terminal;
    if (terminal === undefined || this.#phase === "finished" || !this.#open.read.includes(terminal)) return;
    if (Bun.deepEquals(size, this.#size ?? this.request.terminal)) return;
    this.#size = size;
    // Not `ioctl`, which takes variable arguments. Bun cannot pass those on every processor.
    stty(terminal, "rows", `${size.rows}`, "cols", `${size.columns}`);
    if (this.#phase === "running") this.#tree?.signal("SIGWINCH");
  }

  async receive(reply: Reply): Promise<void> {
    switch (reply.type) {
      case "spawned":
        this.#phase = "running";
        this.#tree = new ProcessTree(reply.tree);
        // A terminal stays open until its output has been read. See `untilRead`.
        if (this.#terminal === undefined) this.#close("write");
        // A process with `attach` belongs to the user's shell job, so what it leaves behind lives on.
        if (!this.request.attach) this.#pool.trees.add(this.#id, this.#tree, this.request.replaces);
        if (this.#stopping) this.stop();
        return;
      case "output": {
        const size = reply.chunks.reduce((sum, { text }) => sum + text.length, 0);
        await this.request.onOutput(reply.chunks);
        countOutput(size);
        if (size < SMALL_OUTPUT_CHARACTERS) await Bun.sleep(SMALL_OUTPUT_DELAY_MS);
        return this.#pool.post({ type: "more", id: this.#id });
      }
      case "unreadable":
        this.#failure ??= startFailure(reply, this.request);
        return this.stop();
      case "reaped":
        this.#reaped(reply.at);
        if (this.#terminal !== undefined) await untilRead(this.#terminal);
        return this.#close("write");
      case "exited":
        if (reply.released) this.#release();
        return this.#finish(this.#failure ?? { exitCode: reply.exitCode, signal: reply.signal });
      case "failed":
        this.#release();
        return this.#finish(startFailure(reply, this.request));
      case "released":
        return this.#release();
    }
  }

  /** Its worker died. Nobody reads the process's output any more, so it is ended. */
  async abandon(reason: string): Promise<void> {
    this.stop();
    this.#release();
    if (this.#phase === "running") this.#reaped(processClock());
    await this.#finish(workerFailure(reason));
  }

  /** We are about to exit. A daemon that holds these pipes would die at its next write, unless something reads them. */
  keepPipesOpen(): void {
    // The system may be out of processes or descriptors. That must not turn a finished command into a failure.
    for (const read of this.request.attach ? this.#open.read : [])
      attempt(() => Bun.spawn(CAT, { stdio: [read, "ignore", "ignore"], cwd: "/", detached: true }).unref());
  }

  #order(): SpawnOrder {
    const { command, cwd, env, attach, terminal, terminalFor } = this.request;
    const { stopTimeoutMs = DEFAULT_STOP_TIMEOUT_MS } = this.request;
    const stdout = this.#destination("stdout", terminalFor === "stderr" ? undefined : terminal);
    const shared = stdout.kind === "terminal" && terminalFor === undefined;
    const stderr = shared ? undefined : this.#destination("stderr", terminalFor === "stderr" ? terminal : undefined);
    return {
      type: "spawn",
      id: this.#id,
      command,
      cwd,
      // Left out, Bun passes on the very bytes that it was given, which is exact even where they are not UTF-8.
      env: env && { ...process.env, ...env },
      attached: !!attach,
      stdin: this.#stdin(),
      stdout,
      stderr,
      tree: { ownSession: !attach, requestedAt: processClock(), stopTimeoutMs },
    };
  }

  #stdin(): SpawnOrder["stdin"] {
    if (this.request.attach) return "inherit";
    if (!this.request.keepStdinOpen) return "ignore";
    const pipe = openDestination();
    if (!("read" in pipe)) return "pipe";
    this.#open.stdin.push(pipe.read, pipe.write);
    return pipe.read;
  }

  #destination(stream: Stream, terminal?: TerminalSize): Destination {
    if (this.request.attach?.inherit.includes(stream)) return { kind: "inherit" };
    const destination = openDestination(terminal);
    if ("read" in destination) {
      this.#open.read.push(destination.read);
      this.#open.write.push(destination.write);
      if (destination.kind === "terminal") this.#terminal = destination.read;
    }
    return destination;
  }

  #reaped(at: number): void {
    this.#phase = "reaped";
    this.#tree?.leaderReaped(at);
    this.#pool.trees.scriptEnded(this.#id);
  }

  async #finish(exit: Exit): Promise<void> {
    if (this.#phase === "finished") return;
    this.#phase = "finished";
    this.request.signal?.removeEventListener("abort", this.stop);
    // A stopped run is over only when all of its processes are, because the next copy may need their port.
    const killed = this.#stopping && (await this.#tree?.end(this.#pool.trees.killAtOnce.signal));
    const leftProcesses = !this.#stopping && !this.request.attach && this.#tree?.isAlive();
    this.#close("stdin");
    const result = this.#stopping ? exit : await checkedForWsl(exit, this.request);
    this.#exit.resolve({ ...result, ...(killed && { killed }), ...(leftProcesses && { leftProcesses }) });
  }

  #release(): void {
    this.#tree?.outputsClosed();
    this.#close("write");
    this.#close("read");
    this.#pool.onReleased();
  }

  #close(side: "read" | "write" | "stdin"): void {
    for (const descriptor of this.#open[side].splice(0)) closeSync(descriptor);
  }
}
