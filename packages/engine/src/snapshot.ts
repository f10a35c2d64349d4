import type { FileChange, Stamp } from "@gel-watch/watcher";
import { sameBytes, UNKNOWN } from "@gel-watch/watcher";

/** Gives a stamp its digest, if it lacks one and the file is still as the stamp says. */
export type ReadDigest = (path: string, stamp: Stamp) => void;

interface Difference {
  /** What the file held when the snapshot was taken, and holds now. `undefined` means that there is no such file. */
  was: Stamp | undefined;
  is: Stamp | undefined;
  duringRun: boolean;
}

/** A change that no watcher saw, so nothing is known of the file's bytes. It always earns a run. */
export function assumedChange(path: string): FileChange {
  return { path, before: undefined, after: UNKNOWN };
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
  /** Whether some file is not known to have kept its bytes throughout, even if it has them again now. */
  hadOtherBytes = false;
  readonly #differences = new Map<string, Difference>();
  /** The version that the last run is known to have seen. A task that changes the database itself sets it after `endRun`. */
  databaseVersionOfRun: string | undefined;
  /** The last three versions that the database has had. `undefined` stands for one that is not known. */
  #versions: (string | undefined)[];
  #running: boolean;

  /** `running` says that a script may be reading the files from now until `endRun`. */
  constructor(takenAt: number, running: boolean, databaseVersion?: string) {
    this.takenAt = takenAt;
    this.databaseVersionOfRun = databaseVersion;
    this.#versions = [databaseVersion];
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
    return this.#versions.at(-1);
  }

  get databaseChanged(): boolean {
    return this.databaseVersion !== undefined && this.databaseVersion !== this.databaseVersionOfRun;
  }

  noteDatabase(version: string | undefined): void {
    // A script that is running may see either version, or fail to connect.
    if (this.#running && version !== this.databaseVersionOfRun) this.databaseVersionOfRun = undefined;
    this.#versions = [...this.#versions.slice(-2), version];
  }

  /** Counts the last run as one on the version `to`, if it began on `from` and there has been no other. Returns whether it does. */
  skipDatabaseStep(from: string, to: string): boolean {
    if (!Bun.deepEquals(this.#versions, [from, to])) return false;
    this.#versions = [to];
    this.databaseVersionOfRun = to;
    return true;
  }

  note({ path, before, after }: FileChange): void {
    const difference = this.#differences.get(path) ?? { was: before, is: after, duringRun: false };
    difference.is = after;
    this.hadOtherBytes ||= !sameBytes(difference.was, after);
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
  }

  /** Whether every change is a rewrite with the same bytes. */
  hasSameBytes(readDigest?: ReadDigest): boolean {
    return this.#differences.entries().every(([path, { was, is }]) => {
      if (is) readDigest?.(path, is);
      return sameBytes(was, is);
    });
  }
}
