import type { Backend, Handle, Listener } from "./backend.ts";

/** Asks for a look at every folder, again and again. With no folders it sets no timer. */
export class PollingBackend implements Backend {
  readonly #listeners = new Set<Listener>();
  readonly #intervalMs: number;
  readonly #finished: () => Promise<void>;
  #timer?: Timer;

  /** The interval counts from `finished`, the end of a round's looks, so slow rounds cannot pile up. */
  constructor(intervalMs: number, finished: () => Promise<void>) {
    this.#intervalMs = intervalMs;
    this.#finished = finished;
  }

  watch(_folder: string, listener: Listener): Handle {
    const own: Listener = (hint, name) => listener(hint, name);
    this.#listeners.add(own);
    this.#schedule();
    return {
      close: () => {
        this.#listeners.delete(own);
        if (this.#listeners.size > 0) return;
        clearTimeout(this.#timer);
        this.#timer = undefined;
      },
    };
  }

  pollNow(): void {
    for (const listener of this.#listeners) listener("poll", "");
  }

  #schedule(): void {
    if (this.#timer || this.#listeners.size === 0) return;
    const timer = setTimeout(async () => {
      this.pollNow();
      await this.#finished();
      if (this.#timer === timer) this.#timer = undefined;
      this.#schedule();
    }, this.#intervalMs);
    this.#timer = timer;
  }
}
