import type { Folder } from "../folder.ts";
import { type Listing, type Packed, packStamps } from "./packed.ts";

/** The build puts the worker beside the bundle, as an entry point of its own. */
const WORKER_FILE = import.meta.url.endsWith(".ts") ? "./stamper.ts" : "./stamper.js";
const BATCH_FILES = 2000;
/** Left to pile up, a scan's garbage spreads what it keeps over pages that can never be handed back. */
const BATCHES_PER_COLLECTION = 2;

export interface Batch {
  folders: Folder[];
  listings: Listing[];
}

/**
 * Takes the stamps that one scan puts off, in a thread of its own and while the scan goes on. A large tree spends
 * half of its start on them.
 */
export class Baseline {
  readonly #createWorker: () => Worker;
  readonly #sent: Batch[] = [];
  readonly #answers: Packed[] = [];
  #open: Batch = { folders: [], listings: [] };
  #openFiles = 0;
  #worker?: Worker;
  #workerGone = false;
  #closed = false;
  #wake?: () => void;

  constructor(createWorker: () => Worker = () => new Worker(new URL(WORKER_FILE, import.meta.url))) {
    this.#createWorker = createWorker;
  }

  add(folder: Folder, listing: Listing): void {
    this.#open.folders.push(folder);
    this.#open.listings.push(listing);
    this.#openFiles += listing.count;
    if (this.#openFiles >= BATCH_FILES) this.#send();
  }

  /** The scan is over. Resolves with all that was added, or with nothing after `close`. */
  async finish(): Promise<(Batch & Packed)[]> {
    this.#send();
    const done: (Batch & Packed)[] = [];
    for (const [index, batch] of this.#sent.entries()) {
      while (!this.#answers[index] && !this.#workerGone) await new Promise<void>((resolve) => (this.#wake = resolve));
      // With no worker, this thread does the work, and lets events in between.
      if (!this.#answers[index]) await new Promise(setImmediate);
      if (this.#closed) return [];
      done.push({ ...batch, ...(this.#answers[index] ?? packStamps(batch.listings)) });
    }
    this.close();
    return done;
  }

  close(): void {
    this.#closed = true;
    this.#endWorker();
  }

  #send(): void {
    if (this.#openFiles === 0) return;
    if (this.#sent.push(this.#open) % BATCHES_PER_COLLECTION === 0) Bun.gc(false);
    try {
      if (!this.#workerGone) (this.#worker ?? this.#startWorker()).postMessage(this.#open.listings);
    } catch {
      this.#endWorker();
    }
    this.#open = { folders: [], listings: [] };
    this.#openFiles = 0;
  }

  #startWorker(): Worker {
    this.#worker = this.#createWorker();
    this.#worker.addEventListener("message", ({ data }: MessageEvent<Packed>) => {
      this.#answers.push(data);
      this.#wake?.();
    });
    for (const type of ["error", "close"]) this.#worker.addEventListener(type, () => this.#endWorker());
    return this.#worker;
  }

  #endWorker(): void {
    this.#workerGone = true;
    this.#worker?.terminate();
    this.#worker = undefined;
    this.#wake?.();
  }
}
