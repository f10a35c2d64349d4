import { basename } from "node:path";
import type { Backend, Handle, Hint } from "./backend.ts";
import { eventsDelivered } from "./barrier.ts";
import type { FileChange, Scope, Trouble } from "./change.ts";
import { ChangeDetector } from "./change-detector.ts";
import { withFallback } from "./fallback.ts";
import type { Folder } from "./folder.ts";
import { inFolder, inodeOf, REPLACEMENT } from "./names.ts";
import { nativeBackend, REPEAT_WINDOW_MS } from "./native.ts";
import { couldBeFolder } from "./new-folder.ts";
import { noEvents, poll, UNWATCHED } from "./polling.ts";
import { RecentRemovals } from "./recent-removals.ts";
import { systemBackend } from "./system.ts";
import { Look, Tree } from "./tree.ts";

/** The longest that a scan keeps the event loop to itself. */
const SLICE_MS = 8;
/** A timer can fire a little early, and a look inside the window would not be the last. */
const SECOND_LOOK_MS = REPEAT_WINDOW_MS + 1;
const CALM_MS = 10;
const FALLBACK_POLL_MS = 500;
/** Sweeps that nobody asked for take at most one part in this many of the time. */
const SWEEP_REST_FACTOR = 200;
const ROOT_CHECK_MS = 250;

export interface WatcherOptions {
  /** Absolute, and free of symlinks. */
  root: string;
  scope: Scope;
  /** Poll at this interval, and ask the system for no events. */
  pollMs?: number;
  onChanges(changes: FileChange[]): void;
  /** A folder, given with a `/` at its end, was there for a moment before it was watched. See `mayHaveLostFiles`. */
  onNewFolder?(path: string): void;
  onTrouble(trouble: Trouble): void;
  /** Called during a scan with the number of folders listed so far. */
  onProgress?(folders: number): void;
  /** Whether the file at this real path is to be passed over, even where a symlink gives it a wanted name. */
  hidden?(real: string): boolean;
  /** In place of the system's own. */
  backend?: Backend;
}

/** What the latest events said of one name. */
interface Hinted {
  at: number;
  look: Look;
  /** Whether it was written to, as only a file can be. */
  written: boolean;
  /** Whether it is known to have existed, before the events or at a look since. */
  seen: boolean;
}

/** Reports what changes under a root. It decides when to look; the tree does the looking. */
export class Watcher {
  readonly #options: WatcherOptions;
  readonly #detector: ChangeDetector;
  /** Only with a back end that can lose events. */
  readonly #lossy?: { delayMs: number; sweeps: Handle; removals: RecentRemovals };
  readonly #tree: Tree;
  #hinted = new Map<Folder, Map<string, Hinted>>();
  #waiters: (() => void)[] = [];
  #scanning = true;
  #listed = 0;
  #lookedAt = 0;
  #overflowed = false;
  #rootInode: number | undefined;
  /** Set once some folder has no watch. */
  #poll?: Handle;
  #hintTimer?: Timer;
  #rootTimer?: Timer;
  #slice?: ReturnType<typeof setImmediate>;

  constructor(options: WatcherOptions) {
    const polling = options.pollMs !== undefined;
    this.#options = options;
    const backend = polling ? noEvents : (options.backend ?? systemBackend(options.root));
    if (backend.lossy) {
      const sweeps = poll(() => this.#sweep(() => true), backend.lossy.sweepMs, SWEEP_REST_FACTOR);
      this.#lossy = { delayMs: backend.lossy.delayMs, sweeps, removals: new RecentRemovals() };
    }
    const startPolling = (): void => {
      this.#poll ??= poll(() => this.#sweep(isUnwatched), options.pollMs ?? FALLBACK_POLL_MS);
    };
    if (polling) startPolling();
    this.#detector = new ChangeDetector(polling || this.#lossy !== undefined);
    this.#tree = new Tree({
      root: options.root,
      scope: options.scope,
      backend: withFallback(backend, (trouble) => {
        startPolling();
        options.onTrouble(trouble);
      }),
      detector: this.#detector,
      // A mount that needs polling may have a clock of its own, so its files cannot be judged by ours.
      mayDefer: () => !polling && this.#scanning && this.#detector.budgetSpent,
      hidden: options.hidden,
      onHint: (folder, hint, name) => this.#onHint(folder, hint, name),
      onNewFolder: options.onNewFolder,
      onTrouble: options.onTrouble,
    });
  }

  /** The watched folders below the root that hold a git repository, each with a `/` at its end. */
  get repositories(): string[] {
    const { repositories } = this.#tree;
    for (const folder of repositories) if (folder.closed || !folder.parent) repositories.delete(folder);
    return [...repositories].map(({ path }) => path);
  }

  /** Scans the tree. Any change after this resolves is reported. */
  async start(): Promise<void> {
    this.#checkRoot();
    this.#work();
    await this.#idle();
    this.#scanning = false;
    // On macOS the events begin a moment after the watch has opened. This finds what was saved in that moment.
    if (this.#lossy) void this.flushChanges();
  }

  /** Resolves when every change that was made before the call has been reported. */
  async flushChanges(): Promise<void> {
    // Where the events may not all be in, a look at every folder is the barrier. The wait is for those of files that came and went.
    if (this.#lossy) await Bun.sleep(this.#lossy.delayMs);
    const areAllIn = !this.#lossy && this.#options.pollMs === undefined && (await eventsDelivered(nativeBackend));
    // Each event gets a second look. Left for later, that could report a script's last write as a save after its run.
    if (this.#hinted.size > 0) await Bun.sleep(SECOND_LOOK_MS);
    this.#lookAtHinted();
    await (areAllIn && !this.#poll ? this.#idle() : this.#sweep((folder) => !areAllIn || isUnwatched(folder)));
  }

  /** The watched files one by one, for a caller that stops as soon as it has seen enough. */
  *paths(): Generator<string> {
    for (const { files, path } of this.#tree.root.walk()) for (const name of files.keys()) yield path + name;
  }

  close(): void {
    this.#tree.root.close();
    this.#hinted.clear();
    this.#poll?.close();
    this.#lossy?.sweeps.close();
    clearTimeout(this.#hintTimer);
    clearTimeout(this.#rootTimer);
  }

  #onHint(folder: Folder, hint: Hint, name: string): void {
    if (folder.closed) return;
    if (hint === "overflow") this.#recover();
    else if (hint === "poll") this.#relist(folder, Look.Check);
    else if (name.includes(REPLACEMENT)) this.#relistSoon(folder);
    else {
      // A folder that is moved or removed gets an event with its own name.
      const ownName = hint === "entry" && name === basename(folder.real);
      if (ownName) this.#hint(folder.parent ?? folder, folder.name, true);
      const hinted = this.#hint(folder, name, hint === "entry" || !folder.folders?.has(name));
      hinted.written ||= hint === "content";
      hinted.seen ||= ownName;
    }
  }

  #hint(folder: Folder, name: string, prompted: boolean): Hinted {
    const hinted = this.#hinted.get(folder)?.get(name) ?? { at: 0, look: Look.Check, written: false, seen: false };
    hinted.at = performance.now();
    if (prompted) hinted.look = Look.Prompted;
    this.#lookSoon(folder, name, hinted);
    return hinted;
  }

  #lookSoon(folder: Folder, name: string, hinted: Hinted): void {
    this.#hinted.set(folder, (this.#hinted.get(folder) ?? new Map()).set(name, hinted));
    if (this.#hintTimer) return;
    this.#hintTimer = setTimeout(() => this.#lookAtHinted(), SECOND_LOOK_MS);
    // After a calm, a first look comes at once. It is too early to be the last, so the timer's follows.
    if (performance.now() - this.#lookedAt > CALM_MS) queueMicrotask(() => this.#lookAtHinted());
  }

  #lookAtHinted(): void {
    clearTimeout(this.#hintTimer);
    this.#hintTimer = undefined;
    this.#lookedAt = performance.now();
    const folders = this.#hinted;
    this.#hinted = new Map();
    for (const [folder, names] of folders) {
      for (const [name, hinted] of names) {
        const last = performance.now() - hinted.at >= REPEAT_WINDOW_MS;
        if (!last) this.#lookSoon(folder, name, hinted);
        if (name === "") this.#tree.enqueue(folder, hinted.look);
        else this.#lookAt(folder, name, hinted, last);
      }
    }
    this.#deliver();
    this.#wake();
  }

  #lookAt(folder: Folder, name: string, hinted: Hinted, last: boolean): void {
    const wanted = folder.scope.wants(name);
    hinted.seen ||= (wanted && folder.files.has(name)) || folder.folders?.has(name) === true;
    const found = this.#tree.look(folder, name, hinted.look);
    if (found === "file" && !wanted && couldBeFolder(name))
      folder.otherFiles = (folder.otherFiles ?? new Set()).add(name);
    hinted.seen ||= found !== "nothing" || folder.otherFiles?.delete(name) === true;
    if (hinted.seen || !last || this.#options.hidden?.(inFolder(folder.real, name))) return;
    if (this.#lossy?.removals.has(folder.path + name)) return;
    // It came and went before any look. A script that was running may have read it all the same.
    if (wanted) this.#detector.cameAndWent(folder, name);
    else if (!hinted.written && couldBeFolder(name) && folder.scope.enter(name))
      this.#options.onNewFolder?.(`${folder.path}${name}/`);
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

  #sweep(isMeant: (folder: Folder) => boolean): Promise<void> {
    for (const folder of this.#tree.root.walk()) if (isMeant(folder)) this.#tree.enqueue(folder, Look.Check);
    return this.#idle();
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

  #deliver(): void {
    const changes = this.#detector.take();
    if (changes.length === 0 || this.#tree.root.closed) return;
    this.#lossy?.removals.note(changes);
    if (changes.some(({ after }) => after === undefined)) this.#checkRoot();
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
    if (!root.inFirstScan && root.files.size === 0)
      this.#rootTimer = setTimeout(() => this.#checkRoot(), ROOT_CHECK_MS);
  }
}

function isUnwatched({ handle, links }: Folder): boolean {
  return handle === UNWATCHED || (links?.values().some((way) => way.includes(UNWATCHED)) ?? false);
}
