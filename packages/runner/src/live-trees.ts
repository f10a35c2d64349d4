import { Guardian } from "./guardian.ts";
import type { ProcessTree } from "./process-tree.ts";
import { RECHECK_MS } from "./process-tree.ts";

/** Most scripts leave nothing behind. An early check lets us forget their pids before the system can reuse them. */
const FIRST_CHECK_MS = 100;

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
  readonly #entries = new Map<number, Entry>();
  readonly #killAtOnce: AbortSignal;
  #check?: { timer: Timer; delay: number };

  constructor(killAtOnce: AbortSignal) {
    this.#killAtOnce = killAtOnce;
  }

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
    this.#checkWithin(FIRST_CHECK_MS);
  }

  /** Ends what the scripts with this label left in the background, or with no label what any script did. */
  async endBackground(label?: string): Promise<void> {
    const chosen = [...this.#entries].filter(([, it]) => it.background && (label === undefined || it.label === label));
    await Promise.all(chosen.map(([id, { tree }]) => this.#keepIfAlive(id, tree) && tree.end(this.#killAtOnce)));
  }

  async close(): Promise<void> {
    clearTimeout(this.#check?.timer);
    await this.guardian.close();
  }

  #checkWithin(delay: number): void {
    if (this.#check && this.#check.delay <= delay) return;
    clearTimeout(this.#check?.timer);
    const timer = setTimeout(() => {
      this.#check = undefined;
      for (const [id, { tree, background }] of this.#entries) {
        if (background && this.#keepIfAlive(id, tree)) this.#checkWithin(RECHECK_MS);
      }
    }, delay);
    this.#check = { timer, delay };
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
