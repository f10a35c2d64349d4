import { statSync } from "node:fs";
import { basename } from "node:path";
import type { Backend, Hint } from "./backend.ts";
import { Baseline } from "./baseline/baseline.ts";
import type { Change, Scope, Trouble } from "./change.ts";
import { withFallback } from "./fallback.ts";
import type { Folder } from "./folder.ts";
import { Ledger } from "./ledger.ts";
import { REPLACEMENT } from "./names.ts";
import { nativeBackend, REPEAT_WINDOW_MS } from "./native.ts";
import { PollingBackend } from "./polling.ts";
import { Look, Tree } from "./tree.ts";

/** The longest that a scan keeps the event loop to itself. */
const SLICE_MS = 8;
const LATE_EVENT_MS = 50;
const CALM_MS = 10;
const FALLBACK_POLL_MS = 500;
const ROOT_CHECK_MS = 250;

export interface WatcherOptions {
  /** Absolute, and free of symlinks. */
  root: string;
  scope: Scope;
  /** Poll at this interval, and ask the system for no events. */
  pollMs?: number;
  onChanges(changes: Change[]): void;
  onTrouble(trouble: Trouble): void;
  /** Called during a scan with the number of folders listed so far. */
  onProgress?(folders: number): void;
  /** While this is true, every change carries a digest, whatever that costs. */
  needsDigests?(): boolean;
  /** Whether the file at this real path is to be passed over, even where a symlink gives it a wanted name. */
  hidden?(real: string): boolean;
  /** In place of `fs.watch`. */
  backend?: Backend;
  /** In place of the worker that stamps a large tree. */
  createWorker?(): Worker;
}

/** Reports what changes under a root. It decides when to look; the tree does the looking. */
export class Watcher {
  readonly #options: WatcherOptions;
  readonly #ledger: Ledger;
  readonly #poller: PollingBackend;
  readonly #tree: Tree;
  /** Names that events pointed at, with the time of the latest one. */
  #hinted = new Map<Folder, Map<string, { at: number; look: Look }>>();
  /** Those that are not in yet, and the one for the scan under way. */
  readonly #baselines = new Set<Baseline>();
  #baseline?: Baseline;
  #waiters: (() => void)[] = [];
  #scans = 0;
  #listed = 0;
  #lookedAt = 0;
  #overflowed = false;
  #rootInode: number | undefined;
  #hintTimer?: Timer;
  #rootTimer?: Timer;
  #slice?: ReturnType<typeof setImmediate>;

  constructor(options: WatcherOptions) {
    const polling = options.pollMs !== undefined;
    this.#options = options;
    this.#ledger = new Ledger(() => polling || (options.needsDigests?.() ?? false));
    this.#poller = new PollingBackend(options.pollMs ?? FALLBACK_POLL_MS, () => this.#idle());
    this.#tree = new Tree({
      root: options.root,
      scope: options.scope,
      backend: polling ? this.#poller : withFallback(options.backend ?? nativeBackend, this.#poller, options.onTrouble),
      ledger: this.#ledger,
      // A mount that needs polling may have a clock of its own, so its files cannot be judged by ours.
      mayDefer: () => !polling && this.#scans > 0 && this.#ledger.hurried,
      onDeferred: (folder, listing) => {
        this.#baseline ??= new Baseline(options.createWorker);
        this.#baselines.add(this.#baseline);
        this.#baseline.add(folder, listing);
      },
      hidden: options.hidden,
      onHint: (folder, hint, name) => this.#onHint(folder, hint, name),
      onTrouble: options.onTrouble,
    });
  }

  /** Scans the tree. Any change after this resolves is reported. */
  async start(): Promise<void> {
    this.#checkRoot();
    void this.#completeBaseline(await this.#scan());
  }

  /** Follows another scope from here on. A file that comes into view is a change only if it was written `since` then. */
  async rescope(scope: Scope, since = Number.POSITIVE_INFINITY): Promise<void> {
    this.#ledger.freshSince = since;
    this.#tree.rescope(scope);
    // Only the stamps say which files were written since then, and all of those belong to one run.
    await this.#completeBaseline(await this.#scan());
  }

  /** Resolves when the changes made so far have been reported. `paths` are looked at even if their events are late. */
  async settle(paths: Iterable<string> = []): Promise<void> {
    await Bun.sleep(REPEAT_WINDOW_MS + 1);
    this.#lookAtHinted();
    for (const path of paths) {
      const [folder, name] = this.#tree.locate(path);
      if (folder) this.#tree.look(folder, name, Look.Check);
    }
    this.#poller.pollNow();
    this.#deliver();
    await this.#idle();
  }

  close(): void {
    this.#tree.root.close();
    this.#hinted.clear();
    for (const baseline of this.#baselines) baseline.close();
    clearTimeout(this.#hintTimer);
    clearTimeout(this.#rootTimer);
  }

  /** Resolves with the stamps that are still to come, if any are. */
  async #scan(): Promise<Baseline | undefined> {
    this.#listed = 0;
    this.#scans++;
    this.#work();
    await this.#idle();
    this.#scans--;
    const baseline = this.#baseline;
    this.#baseline = undefined;
    return baseline;
  }

  #onHint(folder: Folder, hint: Hint, name: string): void {
    if (folder.closed) return;
    if (hint === "overflow") this.#recover();
    else if (hint === "poll") this.#relist(folder, Look.Check);
    else if (name.includes(REPLACEMENT)) this.#relistSoon(folder);
    else {
      // A folder that is moved or removed gets an event with its own name.
      if (hint === "entry" && name === basename(folder.real)) this.#hint(folder.parent ?? folder, folder.name, true);
      this.#hint(folder, name, hint === "entry" || !folder.folders?.has(name));
    }
  }

  #hint(folder: Folder, name: string, prompted: boolean): void {
    const names = this.#hinted.get(folder) ?? new Map();
    this.#hinted.set(folder, names);
    names.set(name, { at: performance.now(), look: prompted ? Look.Prompted : (names.get(name)?.look ?? Look.Check) });
    if (this.#hintTimer) return;
    this.#hintTimer = setTimeout(() => this.#lookAtHinted(), REPEAT_WINDOW_MS);
    // After a calm, a first look comes at once. It is too early to be the last, so the timer's follows.
    if (performance.now() - this.#lookedAt > CALM_MS) queueMicrotask(() => this.#lookAtHinted());
  }

  #lookAtHinted(): void {
    clearTimeout(this.#hintTimer);
    this.#hintTimer = undefined;
    this.#lookedAt = performance.now();
    const hinted = this.#hinted;
    this.#hinted = new Map();
    for (const [folder, names] of hinted) {
      for (const [name, { at, look }] of names) {
        if (performance.now() - at < REPEAT_WINDOW_MS) this.#hint(folder, name, look === Look.Prompted);
        if (name === "") this.#tree.enqueue(folder, look);
        else this.#tree.look(folder, name, look);
      }
    }
    this.#deliver();
    this.#wake();
  }

  /** The event's name was lost in decoding, so the whole folder is looked at. */
  #relistSoon(folder: Folder): void {
    this.#hint(folder, "", false);
    for (const name of folder.folders?.keys() ?? []) if (!name.isWellFormed()) this.#hint(folder, name, true);
  }

  #relist(folder: Folder, look: Look): void {
    this.#tree.enqueue(folder, look);
    this.#wake();
  }

  /** Every watch hears of one overflow. They all come before the next slice, and cost one rescan between them. */
  #recover(): void {
    if (!this.#overflowed) {
      const message = "The system dropped some file events, so the project is being rescanned. No change is lost.";
      this.#options.onTrouble({ code: "events-lost", message });
    }
    this.#overflowed = true;
    this.#relist(this.#tree.root, Look.Rescan);
  }

  #idle(): Promise<void> {
    if (!this.#tree.busy) return Promise.resolve();
    this.#wake();
    return new Promise((resolve) => this.#waiters.push(resolve));
  }

  #wake(): void {
    if (this.#tree.busy) this.#slice ??= setImmediate(() => this.#work());
  }

  #work(): void {
    this.#slice = undefined;
    this.#listed += this.#tree.work(performance.now() + SLICE_MS);
    this.#deliver();
    if (this.#tree.busy) this.#options.onProgress?.(this.#listed);
    else {
      this.#overflowed = false;
      for (const resolve of this.#waiters.splice(0)) resolve();
    }
    this.#wake();
  }

  /** Until a large scan's stamps are in, any event for one of its files counts as a change. */
  async #completeBaseline(baseline: Baseline | undefined): Promise<void> {
    if (!baseline) return;
    const batches = await baseline.finish();
    this.#baselines.delete(baseline);
    if (batches.length === 0) return;
    // A folder that was swapped for an older one has old files, and only its event says that they are other files.
    // So the stamps wait until every event from before them has been looked into.
    await Bun.sleep(LATE_EVENT_MS);
    this.#lookAtHinted();
    await this.#idle();
    for (const batch of batches.splice(0)) this.#tree.adopt(batch);
    this.#deliver();
    this.#wake();
    // The scan's garbage is several times what it keeps, and an idle process would sit on it.
    setImmediate(() => Bun.gc(true));
  }

  #deliver(): void {
    const changes = this.#ledger.take();
    if (changes.length === 0 || this.#tree.root.closed) return;
    if (changes.some(({ kind }) => kind === "removed")) this.#checkRoot();
    if (!this.#tree.root.closed) this.#options.onChanges(changes);
  }

  #checkRoot(): void {
    const { root } = this.#tree;
    const inode = inodeOf(root.real);
    if (inode === undefined) {
      this.close();
      const message = `The project's folder, ${root.real}, was removed or renamed. Start gel-watch again in its new place.`;
      this.#options.onTrouble({ code: "root-removed", message });
      return;
    }
    if (inode !== (this.#rootInode ?? inode)) this.#relist(root, Look.Prompted);
    this.#rootInode = inode;
    // A folder that is some process's working directory sends no event when it goes, but it is emptied first.
    clearTimeout(this.#rootTimer);
    if (root.listedWith && root.files.isEmpty) this.#rootTimer = setTimeout(() => this.#checkRoot(), ROOT_CHECK_MS);
  }
}

function inodeOf(path: string): number | undefined {
  try {
    return statSync(path).ino;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EACCES" ? 0 : undefined;
  }
}
