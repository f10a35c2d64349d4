import type { TerminalSize } from "@gel-watch/events";
import { hasFreeDescriptors, outOfDescriptors } from "./descriptors.ts";
import { Execution } from "./execution.ts";
import { startFailure } from "./faults.ts";
import { LiveTrees } from "./live-trees.ts";
import { ancestry } from "./process-table.ts";
import type { Reply } from "./protocol.ts";
import type { Exit, Request } from "./request.ts";
import { collectZombies } from "./zombies.ts";

/** A worker costs 5 MB and serves any number of scripts, so past this many they are shared. */
const MOST_WORKERS = 4;

/*
 * Bun does not recover from running out of descriptors in the middle of a spawn or of a worker's start, and the watcher
 * needs some to read files. So a script starts only if all these are free.
 */
const DESCRIPTORS = {
  /** Left for the rest of gel-watch. */
  reserved: 8,
  /** Both ends of the script's three pipes. */
  script: 6,
  /** What a worker opens for each script that it has yet to spawn. */
  spawn: 5,
  /** What a worker opens when it starts. */
  worker: 6,
};
/** While a script waits for other spawns to free their descriptors, it checks this often. */
const SPAWN_WAIT_MS = 5;

/** The build puts the worker beside the bundle, as an entry point of its own. */
const WORKER_FILE = import.meta.url.endsWith(".ts") ? "./worker.ts" : "./worker.js";

interface Thread {
  worker: Worker;
  executions: Map<number, Execution>;
}

/** Runs processes from worker threads, and ends them all when it is closed. */
export class Pool {
  readonly #createWorker: () => Worker;
  readonly #threads = new Set<Thread>();
  readonly #trees = new LiveTrees();
  readonly #exits = new Set<Promise<Exit>>();
  readonly #zombieTimer?: Timer;
  #lastId = 0;
  #closed = false;

  /** A worker keeps next to nothing, so it gets the small heap, which takes 15 MB off the peak of a flood. */
  constructor(createWorker: () => Worker = () => new Worker(new URL(WORKER_FILE, import.meta.url), { smol: true })) {
    this.#createWorker = createWorker;
    if (process.pid !== 1) return;
    this.#zombieTimer = collectZombies((zombie) =>
      this.#executions().some(({ phase, pid }) => phase === "starting" || (phase === "running" && pid === zombie)),
    );
  }

  /** Never rejects: a process that cannot start is an `Exit` with a `fault`. */
  async run(request: Request): Promise<Exit> {
    if (request.replaces !== undefined) await this.endBackground(request.replaces);
    let thread: Thread | undefined;
    while (!thread) {
      if (this.#closed || request.signal?.aborted) return { exitCode: null, signal: null };
      try {
        thread = this.#chooseThread();
      } catch (error) {
        if (!this.isSpawning) return startFailure(error as Error, request);
        // Each spawn under way is about to free most of its descriptors, so this one waits for that instead of failing.
        await Bun.sleep(SPAWN_WAIT_MS);
      }
    }
    const id = ++this.#lastId;
    const execution = new Execution(id, request, {
      trees: this.#trees,
      post: (order) => {
        if (this.#threads.has(thread)) thread.worker.postMessage(order);
      },
      onReleased: () => thread.executions.delete(id),
    });
    thread.executions.set(id, execution);
    execution.start();
    this.#exits.add(execution.exit);
    return execution.exit.finally(() => this.#exits.delete(execution.exit));
  }

  /** Ends what finished scripts left in the background, or only those with this `replaces` label, and resolves when it is gone. */
  endBackground(label?: string): Promise<void> {
    return this.#trees.endBackground(label);
  }

  /** The request of the running script that this process is, or descends from. */
  requestBehind(pid: number): Request | undefined {
    const running = this.#executions().filter(({ phase }) => phase === "running");
    const pids = running.length > 0 ? ancestry(pid).map((info) => info.pid) : [];
    return running.find((execution) => pids.includes(execution.pid ?? 0))?.request;
  }

  /** Whether a worker is about to spawn a process, which `whileSuspended` would miss. */
  get isSpawning(): boolean {
    return this.#executions().some(({ phase }) => phase === "starting");
  }

  /** Suspends every script and background child, calls `block`, and resumes them when it returns. This is for Ctrl-Z. */
  whileSuspended(block: () => void): void {
    const trees = this.#trees.all();
    for (const tree of trees) tree.suspend();
    try {
      block();
    } finally {
      for (const tree of trees) tree.resume();
    }
  }

  /** Gives the terminal of each script that has one this size. */
  resize(size: TerminalSize): void {
    for (const execution of this.#executions()) execution.resize(size);
  }

  /** From now on, stopping means SIGKILL with no wait. */
  killAtOnce(): void {
    this.#trees.killAtOnce.abort();
  }

  /** Ends every process, and resolves when they are all gone. */
  async close(): Promise<void> {
    this.#closed = true;
    for (const execution of this.#executions()) execution.stop();
    await Promise.all([...this.#exits, this.#trees.endBackground()]);
    await this.#trees.close();
    clearInterval(this.#zombieTimer);
    for (const execution of this.#executions()) execution.keepPipesOpen();
    const threads = [...this.#threads];
    this.#threads.clear();
    for (const { worker } of threads) worker.terminate();
  }

  #executions(): Execution[] {
    return [...this.#threads].flatMap(({ executions }) => [...executions.values()]);
  }

  /** An idle worker, else a new one, else the least busy. Throws if there is no room for another script. */
  #chooseThread(): Thread {
    const load = ({ executions }: Thread): number =>
      [...executions.values()].filter(({ phase }) => phase !== "finished").length;
    const leastBusy = [...this.#threads].sort((a, b) => load(a) - load(b))[0];
    const spawns = this.#executions().filter(({ phase }) => phase === "starting").length + 1;
    const needed = DESCRIPTORS.reserved + DESCRIPTORS.script + DESCRIPTORS.spawn * spawns;
    const wantsNew = !leastBusy || (load(leastBusy) > 0 && this.#threads.size < MOST_WORKERS);
    if (wantsNew && hasFreeDescriptors(needed + DESCRIPTORS.worker * (this.#threads.size + 1)))
      return this.#addThread();
    if (leastBusy && hasFreeDescriptors(needed)) return leastBusy;
    throw outOfDescriptors();
  }

  #addThread(): Thread {
    const thread: Thread = { worker: this.#createWorker(), executions: new Map() };
    let reason = "it was terminated";
    thread.worker.addEventListener("message", ({ data: reply }: MessageEvent<Reply>) => {
      void thread.executions.get(reply.id)?.receive(reply);
    });
    thread.worker.addEventListener("error", ({ message }) => {
      reason = /^(?:\w*error): (.*)/im.exec(message)?.[1] ?? message;
      thread.worker.terminate();
    });
    thread.worker.addEventListener("close", () => {
      if (!this.#threads.delete(thread)) return;
      for (const execution of thread.executions.values()) void execution.abandon(reason);
    });
    this.#threads.add(thread);
    return thread;
  }
}
