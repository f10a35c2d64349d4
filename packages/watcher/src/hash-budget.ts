const FILES = 1000;
const BYTES = 16 * 1024 * 1024;
const REFILL_MS = 2000;

/**
 * How much may be read for digests that are only good to have. A small project is read whole, which makes every
 * answer exact. A large tree or a flood of changes uses the budget up, and is then judged by sizes and times. The
 * budget is filled again after a pause.
 */
export class HashBudget {
  #files = FILES;
  #bytes = BYTES;
  #lastAsked = 0;

  get spent(): boolean {
    const now = Date.now();
    if (now - this.#lastAsked > REFILL_MS) [this.#files, this.#bytes] = [FILES, BYTES];
    this.#lastAsked = now;
    return this.#files <= 0;
  }

  /** Whether a file of this size may be read. */
  take(size: number): boolean {
    if (this.spent) return false;
    this.#files--;
    if (size > this.#bytes) return false;
    this.#bytes -= size;
    return true;
  }
}
