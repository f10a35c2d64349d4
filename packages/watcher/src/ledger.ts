import type { Stats } from "node:fs";
import { Allowance } from "./allowance.ts";
import type { Change } from "./change.ts";
import type { Folder } from "./folder.ts";
import { compare, differs, digestOf, isOlderThan, isThisTick, stampOf } from "./stamp.ts";

/** Keeps the folders' stamps up to date, and turns each real difference into a change. */
export class Ledger {
  readonly #allowance = new Allowance();
  readonly #needsDigests: () => boolean;
  #changes: Change[] = [];
  /** A file that comes into view is a change after all if it was written at or after this time. */
  freshSince = Number.POSITIVE_INFINITY;

  constructor(needsDigests: () => boolean) {
    this.#needsDigests = needsDigests;
  }

  /** Whether files that come into view should wait for their stamps until the scan is over. */
  get hurried(): boolean {
    return this.#allowance.spent;
  }

  /** The changes since the last call. */
  take(): Change[] {
    const changes = this.#changes;
    this.#changes = [];
    return changes;
  }

  /** Notes a file as it is now. `prompted` is whether an event named it, in which case doubt counts as a change. */
  present(folder: Folder, name: string, path: string | Buffer, stats: Stats, prompted: boolean): void {
    const old = folder.files.stamps.get(name);
    const now = stampOf(stats);
    const verdict = old && compare(old, now);
    if (verdict === "same") return;

    let kind: Change["kind"] | undefined;
    if (old) kind = "modified";
    else if (!folder.files.stamps.has(name)) {
      if (prompted || folder.listedWith?.wants(name) || !isOlderThan(stats, this.freshSince)) kind = "created";
    } else if (prompted || !isOlderThan(stats, folder.unstampedSince)) kind = "modified";

    const needed = verdict === "unsure" ? old?.digest !== undefined : kind !== undefined && this.#needsDigests();
    if (needed || this.#allowance.take(stats.size)) now.digest = digestOf(path, stats);
    folder.files.stamps.set(name, now);
    if (old && verdict === "unsure" && !differs(old, now, prompted)) {
      // With no bytes to clear it, the second look at a `chmod` would be a doubt. A save moves the other time.
      if (now.digest === undefined) now.racy &&= isThisTick(stats, stats.mtimeMs);
      return;
    }
    if (kind) this.#changes.push({ path: folder.path + name, kind, before: old, after: now });
  }

  absent(folder: Folder, name: string): void {
    if (folder.files.isEmpty) return;
    const before = folder.files.stamps.get(name);
    if (folder.files.stamps.delete(name)) this.#changes.push({ path: folder.path + name, kind: "removed", before });
  }
}
