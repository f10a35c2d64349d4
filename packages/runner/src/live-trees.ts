import { Guardian } from "./guardian.ts";
import type { ProcessTree } from "./process-tree.ts";
import { RECHECK_MS } from "./process-tree.ts";

interface Entry {
  tree: ProcessTree;
  /** The request's `replaces`. */
  label: string | undefined;
  /** The script has ended, so any process that is left runs in the background. */
  background: boolean;
}

/** The trees that may still have a process, by the id of their execution. The guardian is sent each change to them. */
export class LiveTrees {
  readonly guardian = new Guardian();
  /** Once it has aborted, stopping means SIGKILL with no wait. */
  readonly killAtOnce = new AbortController();
  readonly #entries = new Map<number, Entry>();
  #timer?: Timer;

  all(): ProcessTree[] {
    return [...this.#entries.values()].map(({ tree }) => tree);
  }

  add(id: number, tree: ProcessTree, label: string | undefined): void {
    this.#entries.set(id, { tree, label, background: false });
    this.guardian.guard(id, tree);
  }

  scriptEnded(id: number): void {
    const entry = this.#entries.get(id);
    if (!entry) return;
    entry.background = true;
    this.guardian.guard(id, entry.tree);
    this.#checkLater();
  }

  /** Ends what the scripts with this label left in the background, or with no label what any script did. */
  async endBackground(label?: string): Promise<void> {
    const chosen = [...this.#entries].filter(([, it]) => it.background && (label === undefined || it.label === label));
    await Promise.all(chosen.map(([id, { tree }]) => this.#keepIfAlive(id, tree) && tree.end(this.killAtOnce.signal)));
  }

  async close(): Promise<void> {
    clearTimeout(this.#timer);
    await this.guardian.close();
  }

  #checkLater(): void {
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      for (const [id, { tree, background }] of this.#entries)
        if (background && this.#keepIfAlive(id, tree)) this.#checkLater();
    }, RECHECK_MS);
  }

  #keepIfAlive(id: number, tree: ProcessTree): boolean {
    if (tree.isAlive()) {
      this.guardian.guard(id, tree);
      return true;
    }
    this.#entries.delete(id);
    this.guardian.forget(id);
    return false;
  }
}
