import type { Change, Content } from "@gel-watch/watcher";

/** After this many runs in a row that rewrote their files with the same bytes, such a rewrite earns no run. */
const SAME_BYTE_RUNS = 2;

/** Gives a file's content its digest, if it lacks one and the file still holds that content. */
export type ReadDigest = (path: string, content: Content) => void;

interface Difference {
  /** What the file held when the snapshot was taken, and holds now. `undefined` means that there is no such file. */
  was: Content | undefined;
  is: Content | undefined;
  duringRun: boolean;
}

/** A change that no watcher saw, so nothing is known of the file's bytes. It always earns a run. */
export function assumedChange(path: string): Change {
  return { path, before: undefined, after: { digest: undefined } };
}

/** Without both digests, the bytes count as different. */
export function sameBytes(a: Content | undefined, b: Content | undefined): boolean {
  return a && b ? a.digest !== undefined && a.digest === b.digest : a === b;
}

/**
 * A task's inputs as its last run began: its files, and the database's version. It answers the one question: has the task
 * run on them as they now are?
 *
 * Only the files that have changed since then are listed, each with what it held before. Every other file is still as
 * it was. So taking a snapshot costs nothing, however many files there are.
 */
export class Snapshot {
  /** By the wall clock, so that it can be compared with the times of files. */
  readonly takenAt: number;
  /**
   * How many runs in a row have seen their files written, and ended with the bytes they began with. From two on, such a
   * rewrite earns no run. New bytes start the count again, and so does a save while no script runs.
   */
  sameByteRuns = 0;
  readonly #differences = new Map<string, Difference>();
  /** `undefined` stands for a version that is not known. */
  readonly #database: { was: string | undefined; is: string | undefined };
  #running: boolean;

  /** `running` says that a script may be reading the files from now until `endRun`. */
  constructor(takenAt: number, running: boolean, databaseVersion?: string) {
    this.takenAt = takenAt;
    this.#database = { was: databaseVersion, is: databaseVersion };
    this.#running = running;
  }

  /** The files that the last run may not have seen as they now are. */
  get paths(): string[] {
    return [...this.#differences.keys()];
  }

  get isCurrent(): boolean {
    return this.#differences.size === 0;
  }

  /** The latest that is known. */
  get databaseVersion(): string | undefined {
    return this.#database.is;
  }

  /** The version that the last run is known to have seen. */
  get databaseVersionOfRun(): string | undefined {
    return this.#database.was;
  }

  get databaseChanged(): boolean {
    return this.#database.is !== undefined && this.#database.is !== this.#database.was;
  }

  noteDatabase(version: string | undefined): void {
    // A script that is running may see either version, or fail to connect.
    if (this.#running && version !== this.#database.was) this.#database.was = undefined;
    this.#database.is = version;
  }

  /** For a task that changes the database itself, and knows which version it has left. Call it after `endRun`. */
  setDatabaseVersionOfRun(version: string): void {
    this.#database.was = version;
  }

  note({ path, before, after }: Change): void {
    const difference = this.#differences.get(path) ?? { was: before, is: after, duringRun: false };
    difference.is = after;
    difference.duringRun ||= this.#running;
    // A file that came and went changes nothing, unless a script was running and may have read it.
    if (difference.was || difference.is || difference.duringRun) this.#differences.set(path, difference);
    else this.#differences.delete(path);
  }

  /** Drops the differences in these files, which need no run. */
  forget(paths: string[] = this.paths): void {
    for (const path of paths) this.#differences.delete(path);
  }

  /** Call when the run is over and all that it wrote has been noted. A second call does nothing. */
  endRun(readDigest: ReadDigest): void {
    if (!this.#running) return;
    this.#running = false;
    // These digests are also what the next run begins with, and must be read before it writes the files again.
    for (const [path, { is }] of this.#differences) if (is) readDigest(path, is);
    this.sameByteRuns = !this.isCurrent && this.hasSameBytes() ? this.sameByteRuns + 1 : 0;
    if (this.sameByteRuns >= SAME_BYTE_RUNS) this.forget();
  }

  /** Another task rewrites this one's files after each of its runs. That counts as if this one did so itself. */
  noteRewritesByOthers(): void {
    if (this.hasSameBytes()) this.sameByteRuns = SAME_BYTE_RUNS;
  }

  /** Whether every change is a rewrite with the same bytes, and those no longer earn a run. */
  isOnlyRewritten(readDigest: ReadDigest): boolean {
    return this.sameByteRuns >= SAME_BYTE_RUNS && this.hasSameBytes(readDigest);
  }

  hasSameBytes(readDigest?: ReadDigest): boolean {
    return this.#differences.entries().every(([path, { was, is }]) => {
      if (is) readDigest?.(path, is);
      return sameBytes(was, is);
    });
  }
}
