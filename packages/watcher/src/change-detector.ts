import type { Stats } from "node:fs";
import type { FileChange } from "./change.ts";
import type { Folder } from "./folder.ts";
import { HashBudget } from "./hash-budget.ts";
import { compare, digestOf, isOlderThan, isThisTick, stampOf, UNKNOWN, wasWritten } from "./stamp.ts";

/** Keeps the folders' stamps up to date, and turns each real difference into a change. */
export class ChangeDetector {
  readonly #budget = new HashBudget();
  readonly #polling: boolean;
  #changes: FileChange[] = [];

  constructor(polling: boolean) {
    this.#polling = polling;
  }

  /** Whether so many files have been read lately that this must be a large tree. */
  get budgetSpent(): boolean {
    return this.#budget.spent;
  }

  /** The changes since the last call. */
  take(): FileChange[] {
    const changes = this.#changes;
    this.#changes = [];
    return changes;
  }

  /** Notes a file as it is now. `prompted` says that an event named it, so that an unclear case counts as a change. */
  present(folder: Folder, name: string, path: string | Buffer, stats: Stats, prompted: boolean): void {
    const old = folder.files.get(name);
    const now = stampOf(stats);
    const verdict = old && compare(old, now);
    if (verdict === "same") return;

    const existed = folder.files.has(name);
    let changed = true;
    if (!existed) changed = prompted || !folder.inFirstScan;
    else if (!old) changed = prompted || !isOlderThan(path, folder.unstamped?.since);

    // Under polling, no event will tell of a second write within the same tick of the clock. Only the bytes can.
    const needsDigest = verdict === "unsure" ? old?.digest !== undefined : this.#polling && now.racy;
    if (needsDigest || this.#budget.take(stats.size)) now.digest = digestOf(path, stats);
    folder.files.set(name, now);
    if (old && !wasWritten(old, now, prompted)) {
      // A `chmod` would give a run at the second look, since the stamp is fresh and has no digest to compare. A save
      // moves the modification time and a `chmod` does not, so that time decides whether the stamp can be trusted.
      if (now.digest === undefined) now.racy &&= isThisTick(stats, stats.mtimeMs);
      return;
    }
    const before = existed ? (old ?? UNKNOWN) : undefined;
    if (changed) this.#changes.push({ path: folder.path + name, before, after: now });
  }

  /** Notes that a folder holds no such file. */
  absent(folder: Folder, name: string): void {
    const before = folder.files.get(name) ?? UNKNOWN;
    if (folder.files.delete(name)) this.#changes.push({ path: folder.path + name, before, after: undefined });
  }

  /** Notes a file that an event told of, and that was gone again before it could be looked at. */
  cameAndWent(folder: Folder, name: string): void {
    this.#changes.push({ path: folder.path + name, before: undefined, after: undefined });
  }
}
