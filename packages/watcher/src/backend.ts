/**
 * A reason to look at a folder. `entry` and `content` come with a name: it was made, removed or renamed, or it was
 * written or had its attributes set. `poll` and `overflow` say nothing of what changed.
 */
export type Hint = "entry" | "content" | "poll" | "overflow";

export type Listener = (hint: Hint, name: string) => void;

export interface Handle {
  close(): void;
}

/** A source of hints for single folders. What really changed is always decided by looking. */
export interface Backend {
  /** Throws the system's error if the folder cannot be watched. */
  watch(folder: string, listener: Listener): Handle;
  /**
   * Set where events come up to `delayMs` late, in no sure order, and can be lost without a word. Only a look at every
   * folder, a sweep, is then sure to find every change. `sweepMs` is the least time between two that nobody asked for.
   */
  lossy?: { delayMs: number; sweepMs: number };
}
