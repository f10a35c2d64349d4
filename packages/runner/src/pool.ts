import { Execution, type Exit, type Request } from "./execution.ts";
import type { Family } from "./family.ts";
import { Guardian } from "./guardian.ts";
import type { Reply } from "./protocol.ts";

/** A worker costs 5 MB and serves any number of scripts, so past this many they are shared. */
const MOST_WORKERS = 4;
/** How often the families of ended scripts are checked for members that live on. */
const SWEEP_MS = 1000;

/** The build puts the worker beside the bundle, as an entry point of its own. */
const WORKER_FILE = import.meta.url.endsWith(".ts") ? "./worker.ts" : "./worker.js";

interface Seat {
  worker: Worker;
  executions: Map<number, Execution>;
}

/** Runs processes from worker threads, and sees that none outlives it. */
export class Pool {
  readonly #createWorker: () => Worker;
  readonly #seats = new Set<Seat>();
  readonly #guardian = new Guardian();
  readonly #hurry = new AbortController();
  readonly #exits = new Set<Promise<Exit>>();
  /** Families whose script has ended. A background child of theirs lives until the pool closes. */
  readonly #orphans = new Map<Family, Request["replaces"]>();
  #sweep?: Timer;
  #lastId = 0;
  #closed = false;

  constructor(createWorker: () => Worker = () => new Worker(new URL(WORKER_FILE, import.meta.url))) {
    this.#createWorker = createWorker;
  }

  /** Starts a worker and the guardian ahead of need, so that the first run does not wait for them. */
  warm(): void {
    if (this.#closed) return;
    if (this.#seats.size === 0) this.#addSeat();
    this.#guardian.descriptor();
  }

  /** Never rejects: a process that cannot start is an `Exit` with a `fault`. */
  async run(request: Request): Promise<Exit> {
    const { replaces } = request;
    if (replaces !== undefined) await this.endBackground(replaces);
    if (this.#closed || request.signal?.aborted) return { exitCode: null, signal: null };
    const id = ++this.#lastId;
    const seat = this.#chooseSeat();
    const execution = new Execution(id, request, {
      hurry: this.#hurry.signal,
      post: (order) => {
        if (this.#seats.has(seat)) seat.worker.postMessage(order);
      },
      adopt: (family) => this.#guardian.add(family.leader),
      orphan: (family) => {
        if (!request.attach) this.#keep(family, replaces);
      },
      release: () => seat.executions.delete(id),
    });
    seat.executions.set(id, execution);
    execution.start(request.attach ? undefined : this.#guardian.descriptor());
    this.#exits.add(execution.exit);
    return execution.exit.finally(() => this.#exits.delete(execution.exit));
  }

  /** Ends what finished scripts with this `replaces` label left in the background, and resolves when it is gone. */
  async endBackground(label: string): Promise<void> {
    await this.#endOrphans((its) => its === label);
  }

  /** Ends every process, and resolves when they are all gone. */
  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#sweep);
    for (const seat of this.#seats) for (const execution of seat.executions.values()) execution.stop();
    await Promise.all([...this.#exits, this.#endOrphans(() => true)]);
    await this.#endOrphans(() => true);
    await this.#guardian.close();
    const seats = [...this.#seats];
    this.#seats.clear();
    for (const { worker, executions } of seats) {
      for (const execution of executions.values()) execution.handOver();
      worker.terminate();
    }
  }

  /** From now on, stopping means SIGKILL at once. */
  hurry(): void {
    this.#hurry.abort();
  }

  /** An idle worker, else a new one, else the least busy. */
  #chooseSeat(): Seat {
    const load = (seat: Seat): number => [...seat.executions.values()].filter(({ active }) => active).length;
    const least = [...this.#seats].sort((a, b) => load(a) - load(b))[0];
    return least && (load(least) === 0 || this.#seats.size >= MOST_WORKERS) ? least : this.#addSeat();
  }

  #addSeat(): Seat {
    const seat: Seat = { worker: this.#createWorker(), executions: new Map() };
    let reason = "it was terminated";
    seat.worker.addEventListener("message", ({ data: reply }: MessageEvent<Reply>) => {
      void seat.executions.get(reply.id)?.receive(reply);
    });
    seat.worker.addEventListener("error", ({ message }) => {
      reason = /^(?:\w*error): (.*)/im.exec(message)?.[1] ?? message;
      seat.worker.terminate();
    });
    seat.worker.addEventListener("close", () => {
      if (!this.#seats.delete(seat)) return;
      for (const execution of seat.executions.values()) void execution.abandon(reason);
    });
    this.#seats.add(seat);
    return seat;
  }

  #endOrphans(chosen: (label: string | undefined) => boolean): Promise<unknown> {
    const families = [...this.#orphans].filter(([family, label]) => chosen(label) && family.alive);
    return Promise.all(families.map(([family]) => family.end(this.#hurry.signal)));
  }

  #keep(family: Family, label: string | undefined): void {
    this.#orphans.set(family, label);
    if (!this.#closed) this.#sweep ??= setTimeout(() => this.#forgetEnded(), SWEEP_MS);
  }

  /** An id must be let go soon after its last process, or a stranger that is given it later would be signalled. */
  #forgetEnded(): void {
    this.#sweep = undefined;
    for (const [family, label] of this.#orphans) {
      if (family.alive) this.#keep(family, label);
      else {
        this.#orphans.delete(family);
        this.#guardian.remove(family.leader);
      }
    }
  }
}
