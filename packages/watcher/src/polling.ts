import type { Backend, Handle, Listener } from "./backend.ts";

/** A round during which the process was suspended can seem to have taken hours. */
const LONGEST_STRETCH_MS = 60_000;

/** Asks for a look at every folder, again and again. With no folders it sets no timer. */
export class PollingBackend implements Backend {
  readonly #listeners = new Set<Listener>();
  readonly #intervalMs: number;
  readonly #finished: () => Promise<void>;
  readonly #restFactor: number;
  #roundMs = 0;
  #timer?: Timer;

  /**
   * The interval counts from `finished`, the end of a round's looks, so slow rounds cannot pile up. It is stretched to
   * `restFactor` times as long as the last round took.
   */
  constructor(intervalMs: number, finished: () => Promise<void>, restFactor = 0) {
    this.#intervalMs = intervalMs;
    this.#restFactor = restFactor;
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
    const restMs = Math.max(this.#intervalMs, Math.min(this.#roundMs * this.#restFactor, LONGEST_STRETCH_MS));
    const timer = setTimeout(async () => {
      const startedAt = performance.now();
      this.pollNow();
      await this.#finished();
      this.#roundMs = performance.now() - startedAt;
      if (this.#timer === timer) this.#timer = undefined;
      this.#schedule();
    }, restMs);
    this.#timer = timer;
  }
}
