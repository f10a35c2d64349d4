import type { FileChange } from "./change.ts";

/** Well over the time by which an event can be late. */
const KEEP_MS = 500;

/**
 * Where events come late, a sweep can find a file gone before its event is in. That event then names a file that is
 * neither known nor there, like one that came and went, and would give the removal a second run.
 */
export class RecentRemovals {
  /** By path, the oldest first. */
  readonly #removedAt = new Map<string, number>();

  note(changes: FileChange[]): void {
    const now = performance.now();
    for (const [path, at] of this.#removedAt) {
      if (now - at < KEEP_MS) break;
      this.#removedAt.delete(path);
    }
    for (const { path, before, after } of changes) {
      if (!before || after) continue;
      this.#removedAt.delete(path);
      this.#removedAt.set(path, now);
    }
  }

  has(path: string): boolean {
    return performance.now() - (this.#removedAt.get(path) ?? Number.NEGATIVE_INFINITY) < KEEP_MS;
  }
}
