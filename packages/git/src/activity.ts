import { statSync } from "node:fs";
import { join } from "node:path";
import { attempt } from "@gel-watch/files";
import { gitFolder, gitOperation } from "./work-tree.ts";

const RECHECK_MS = 50;
const STALE_LOCK_MS = 30_000;
/** Git lets go of the lock before it moves `HEAD`, so it has to be quiet for a moment before it counts as done. */
const QUIET_MS = 250;
/** It also lets go between the steps of a rebase, and for longer. */
const QUIET_IN_OPERATION_MS = 1000;
/** A prompt or an editor that runs `git status` all the time never leaves git quiet. Runs wait this long for that. */
const LONGEST_WAIT_FOR_QUIET_MS = 2000;

/**
 * Says whether git is changing one work tree. It needs no watch, and so works under polling too: every lock that git
 * takes or drops sets the time of its folder, which therefore tells how long git has been quiet.
 */
export class GitActivity {
  readonly #tree: string;
  readonly #onStale: (lock: string) => void;
  /** When each file's current time was first seen, in case the disk's clock is ahead of ours. */
  readonly #firstSeen = new Map<string, { mtimeMs: number; at: number }>();
  #askedAt = 0;
  /** When the wait for quiet began. Real work begins it anew: a lock that lasts, or a move of `HEAD`. */
  #waitingSince?: number;
  #lockedSince?: number;
  #toldOfLockAt?: number;

  /** `tree` is any folder of the work tree. */
  constructor(tree: string, onStale: (lock: string) => void) {
    this.#tree = tree;
    this.#onStale = onStale;
  }

  /** Whether git holds its lock at this moment. */
  get isLocked(): boolean {
    const folder = gitFolder(this.#tree);
    const now = Date.now();
    return folder !== undefined && now - (this.#modifiedAt(join(folder, "index.lock"), now) ?? 0) < STALE_LOCK_MS;
  }

  /** How long to wait before asking again, or 0 if runs may start. */
  remainingMs(): number {
    const now = Date.now();
    if (now - this.#askedAt > LONGEST_WAIT_FOR_QUIET_MS) this.#waitingSince = this.#lockedSince = undefined;
    this.#askedAt = now;
    const folder = gitFolder(this.#tree);
    return folder === undefined ? 0 : (this.#whileLocked(folder, now) ?? this.#untilQuiet(folder, now));
  }

  /** `undefined` if there is no lock. */
  #whileLocked(folder: string, now: number): number | undefined {
    const lock = join(folder, "index.lock");
    const lockedAt = this.#modifiedAt(lock, now);
    this.#lockedSince = lockedAt === undefined ? undefined : (this.#lockedSince ?? now);
    if (lockedAt === undefined) return undefined;
    if (now - (this.#lockedSince ?? now) >= QUIET_MS) this.#waitingSince = now;
    if (now - lockedAt < STALE_LOCK_MS) return RECHECK_MS;
    if (this.#toldOfLockAt !== lockedAt) this.#onStale(lock);
    this.#toldOfLockAt = lockedAt;
    return 0;
  }

  #untilQuiet(folder: string, now: number): number {
    const quietForMs = now - (this.#modifiedAt(folder, now) ?? 0);
    const wantedMs = quietForMs < QUIET_IN_OPERATION_MS && gitOperation(this.#tree) ? QUIET_IN_OPERATION_MS : QUIET_MS;
    if (quietForMs >= wantedMs) {
      this.#waitingSince = undefined;
      return 0;
    }
    const moves = ["HEAD", "logs/HEAD"].map((name) => this.#modifiedAt(join(folder, name), now) ?? 0);
    this.#waitingSince = Math.max(this.#waitingSince ?? now, ...moves);
    return Math.max(0, Math.min(wantedMs - quietForMs, this.#waitingSince + LONGEST_WAIT_FOR_QUIET_MS - now));
  }

  #modifiedAt(path: string, now: number): number | undefined {
    const mtimeMs = attempt(() => statSync(path, { throwIfNoEntry: false }))?.mtimeMs;
    if (mtimeMs === undefined) return undefined;
    const seen = this.#firstSeen.get(path);
    const at = seen?.mtimeMs === mtimeMs ? seen.at : now;
    this.#firstSeen.set(path, { mtimeMs, at });
    return Math.min(mtimeMs, at);
  }
}
