import { statSync } from "node:fs";
import { join } from "node:path";
import { gitFolder, gitOperation } from "./git.ts";

const RECHECK_MS = 50;
const STALE_MS = 30_000;
/** Git lets go of the lock before it moves `HEAD`. */
const QUIET_MS = 250;
/** It also lets go between the steps of a rebase, and for longer. */
const QUIET_IN_OPERATION_MS = 1000;
/** A prompt or an editor that runs `git status` all the time never leaves git quiet. After this long, go. */
const PATIENCE_MS = 2000;

/**
 * Says whether git is changing the tree. It needs no watch, and so works under polling too: every lock that git
 * takes or drops sets the time of its folder, which therefore tells how long git has been quiet.
 */
export class GitHold {
  readonly #root: string;
  readonly #onStale: (lock: string) => void;
  /** When each file's current time was first seen, in case the disk's clock is ahead of ours. */
  readonly #firstSeen = new Map<string, { mtimeMs: number; at: number }>();
  #askedAt = 0;
  /** When this wait began, or when a lock that lasted was last seen: that is work, and no `git status`. */
  #waitingSince?: number;
  #lockedSince?: number;
  #toldOf?: number;

  constructor(root: string, onStale: (lock: string) => void) {
    this.#root = root;
    this.#onStale = onStale;
  }

  /** How long to wait before asking again, or 0 if runs may start. */
  remainingMs(): number {
    const now = Date.now();
    if (now - this.#askedAt > 2 * PATIENCE_MS) this.#waitingSince = this.#lockedSince = undefined;
    this.#askedAt = now;
    const folder = gitFolder(this.#root);
    const remaining = folder === undefined ? 0 : this.#remainingIn(folder, now);
    this.#waitingSince = remaining > 0 ? (this.#waitingSince ?? now) : undefined;
    return remaining;
  }

  /** When git took the lock, if it holds it at this moment. */
  get lockedAt(): number | undefined {
    const folder = gitFolder(this.#root);
    const now = Date.now();
    const at = folder === undefined ? undefined : this.#modifiedAt(join(folder, "index.lock"), now);
    return at !== undefined && now - at < STALE_MS ? at : undefined;
  }

  #remainingIn(folder: string, now: number): number {
    const lock = join(folder, "index.lock");
    const lockedAt = this.#modifiedAt(lock, now);
    this.#lockedSince = lockedAt === undefined ? undefined : (this.#lockedSince ?? now);
    if (lockedAt !== undefined) {
      if (now - (this.#lockedSince ?? now) >= QUIET_MS) this.#waitingSince = now;
      if (now - lockedAt < STALE_MS) return RECHECK_MS;
      if (this.#toldOf !== lockedAt) this.#onStale(lock);
      this.#toldOf = lockedAt;
      return 0;
    }
    const quietFor = now - (this.#modifiedAt(folder, now) ?? 0);
    if (quietFor >= QUIET_IN_OPERATION_MS) return 0;
    const [quiet, patience] = gitOperation(folder) ? [QUIET_IN_OPERATION_MS, STALE_MS] : [QUIET_MS, PATIENCE_MS];
    return Math.max(0, Math.min(quiet - quietFor, patience - (now - (this.#waitingSince ?? now))));
  }

  #modifiedAt(path: string, now: number): number | undefined {
    try {
      const mtimeMs = statSync(path, { throwIfNoEntry: false })?.mtimeMs;
      if (mtimeMs === undefined) return undefined;
      const seen = this.#firstSeen.get(path);
      const at = seen?.mtimeMs === mtimeMs ? seen.at : now;
      this.#firstSeen.set(path, { mtimeMs, at });
      return Math.min(mtimeMs, at);
    } catch {
      return undefined;
    }
  }
}
