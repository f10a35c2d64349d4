import { lstatSync, type Stats } from "node:fs";
import { attempt } from "@gel-watch/files";
import type { Backend, Handle, Hint, Listener } from "./backend.ts";
import type { Scope, Trouble } from "./change.ts";
import type { ChangeDetector } from "./change-detector.ts";
import { Folder } from "./folder.ts";
import { resolveLink } from "./links.ts";
import type { FolderEntry } from "./names.ts";
import { foldCase, inFolder, inodeOf, isEscaped, isFolder, listFolder, onDisk } from "./names.ts";

const MOST_NESTED_ALIASES = 64;

/** How far a look goes. Each does all that the one before it does. */
export const Look = {
  /** Compare with what is known. */
  Check: 0,
  /** Events were lost, so any folder below may be a new one under an old name: watch each afresh. */
  Rescan: 1,
  /** An event named it, so an unclear case counts as a change. */
  Prompted: 2,
} as const;
export type Look = (typeof Look)[keyof typeof Look];

type Found = "file" | "folder" | "nothing";

export interface TreeOptions {
  root: string;
  scope: Scope;
  backend: Backend;
  detector: ChangeDetector;
  /** Whether a file that comes into view can do without a stamp until an event names it. */
  mayDefer(): boolean;
  /** Whether the file at this real path is to be passed over, under whatever name. */
  hidden?(real: string): boolean;
  onHint(folder: Folder, hint: Hint, name: string): void;
  /** A folder has appeared or been replaced, and is about to be watched. */
  onNewFolder?(path: string): void;
  onTrouble(trouble: Trouble): void;
}

/** The folders in scope, kept in step with the disk. It looks only when asked to, and sets no timers. */
export class Tree {
  readonly root: Folder;
  /** The folders that hold a `.git`. Some may have been closed since. */
  readonly repositories = new Set<Folder>();
  readonly #options: TreeOptions;
  /** Folders that wait for a listing, oldest first. */
  readonly #queue = new Map<Folder, Look>();
  /** For each real folder, the links to it that lie behind another link. */
  readonly #aliases = new Map<string, [Folder, string][]>();
  #toldOfName = false;
  #toldOfLink = false;

  constructor(options: TreeOptions) {
    this.#options = options;
    this.root = new Folder(undefined, "", options.root, options.scope);
    this.enqueue(this.root, Look.Check);
  }

  get busy(): boolean {
    return this.#queue.size > 0;
  }

  enqueue(folder: Folder, look: Look): void {
    if (look >= (this.#queue.get(folder) ?? Look.Check)) this.#queue.set(folder, look);
  }

  /** Lists waiting folders until none is left or the deadline passes. Returns how many. */
  work(deadline: number): number {
    let count = 0;
    for (const [folder, look] of this.#queue) {
      this.#queue.delete(folder);
      if (!folder.closed) this.#list(folder, look);
      count++;
      if (performance.now() > deadline) break;
    }
    return count;
  }

  /** Brings one name in a folder up to date, whatever it was and whatever it is now. Returns what it is, if it looked. */
  look(folder: Folder, name: string, look: Look): Found | undefined {
    if (name === ".git") this.repositories.add(folder);
    const wanted = folder.scope.wants(name);
    if (folder.closed || !(wanted || folder.scope.enter(name))) return undefined;
    let path = inFolder(folder.real, name);
    let stats = this.#stat(folder, path);
    if (stats === "unknown") return undefined;

    if (stats?.isSymbolicLink()) {
      // A link that leaves the project, dangles or makes a cycle is only a name, like a file.
      const target = this.#follow(folder, name, look);
      const behind =
        target === undefined || !this.#mayFollow(folder, name, target) ? undefined : this.#stat(folder, target);
      if (target !== undefined && typeof behind === "object") [path, stats] = [target, behind];
    } else folder.forgetLink(name);

    if (stats?.isDirectory()) {
      this.#sawFolder(folder, name, path, look);
      return "folder";
    }
    this.#dropFolder(folder.folders?.get(name));
    // A server that binds a socket or makes a named pipe in its folder would restart itself for ever.
    const isFile = stats !== undefined && (stats.isFile() || stats.isSymbolicLink());
    if (stats && isFile && wanted && !this.#options.hidden?.(path)) {
      this.#checkName(folder, name);
      this.#options.detector.present(folder, name, onDisk(path), stats, look === Look.Prompted);
    } else this.#options.detector.absent(folder, name);
    return stats ? "file" : "nothing";
  }

  #list(folder: Folder, look: Look): void {
    // The watch comes before the listing, so that whatever the listing misses is sure to send an event.
    if (look !== Look.Check || !folder.handle) {
      const old = folder.handle;
      folder.handle = this.#watch(folder.real, (hint, name) => this.#options.onHint(folder, hint, name));
      old?.close();
    }
    const listedAt = Date.now();
    const deferring = folder.inFirstScan && look === Look.Check && this.#options.mayDefer();
    if (deferring) folder.unstamped = { since: listedAt, inode: inodeOf(folder.real) };
    // A folder that was swapped for an older one has old files, which are other files all the same.
    else if (folder.unstamped && folder.unstamped.inode !== inodeOf(folder.real)) folder.unstamped = undefined;
    const entries = this.#read(folder);
    if (entries && !folder.inFirstScan) this.#lookAtMissing(folder, entries, look);
    const names = (entries ?? []).filter((entry) => this.#sawEntry(folder, entry, look)).map(({ name }) => name);
    for (const name of names) {
      // An event that named the folder says nothing of a file in it that has no stamp.
      if (deferring) this.#checkName(folder, name);
      else this.look(folder, name, folder.unstamped ? Look.Check : look);
    }
    if (deferring) folder.listed = names.join("/");
    folder.inFirstScan = false;
  }

  /** Looks at the names that were known in a folder, and that its listing lacks. */
  #lookAtMissing(folder: Folder, entries: FolderEntry[], look: Look): void {
    const gone = new Set([folder.files, folder.folders, folder.links].flatMap((known) => [...(known?.keys() ?? [])]));
    for (const { name } of entries) gone.delete(name);
    // Where letter case does not matter, a look would still find `Sub` after its rename to `sub`.
    const listed = new Set(gone.size > 0 ? entries.map(({ name }) => foldCase(name)) : []);
    for (const name of gone) {
      if (listed.has(foldCase(name))) this.#forget(folder, name);
      else this.look(folder, name, look);
    }
  }

  /** A listing already says what is a folder, which saves a `stat` of each. Returns whether a wanted file is left to look at. */
  #sawEntry(folder: Folder, entry: FolderEntry, look: Look): boolean {
    const { name } = entry;
    if (name === ".git") this.repositories.add(folder);
    if (entry.isDirectory()) {
      folder.forgetLink(name);
      this.#sawFolder(folder, name, inFolder(folder.real, name), look);
    } else if (!entry.isFile() || folder.folders?.has(name) || folder.links?.has(name)) this.look(folder, name, look);
    else return folder.scope.wants(name);
    return false;
  }

  #sawFolder(parent: Folder, name: string, real: string, look: Look): void {
    this.#options.detector.absent(parent, name);
    const known = parent.folders?.get(name);
    if (known) {
      if (look === Look.Prompted) this.#options.onNewFolder?.(known.path);
      const moved = known.real !== real;
      known.real = real;
      if (moved) this.enqueue(known, Look.Prompted);
      else if (look !== Look.Check || known.unreadable || !known.handle) this.enqueue(known, look);
      return;
    }
    const scope = parent.scope.enter(name);
    if (!scope) return;
    this.#checkName(parent, name);
    const folder = new Folder(parent, name, real, scope);
    if (!folder.inFirstScan) this.#options.onNewFolder?.(folder.path);
    parent.folders ??= new Map();
    parent.folders.set(name, folder);
    this.enqueue(folder, look);
  }

  #forget(folder: Folder, name: string): void {
    folder.forgetLink(name);
    this.#dropFolder(folder.folders?.get(name));
    this.#options.detector.absent(folder, name);
  }

  #dropFolder(top: Folder | undefined): void {
    for (const folder of top?.walk() ?? []) {
      for (const name of folder.files.keys()) this.#options.detector.absent(folder, name);
    }
    top?.close();
  }

  /** Folders that all link to each other have a factorial number of paths, so links within links are counted. */
  #mayFollow(folder: Folder, link: string, target: string): boolean {
    if (folder.isWithin(target)) return false;
    if (!folder.linked || folder.folders?.has(link)) return true;
    const takers = (this.#aliases.get(target) ?? []).filter(
      ([parent, name]) => !parent.closed && parent.folders?.has(name),
    );
    this.#aliases.set(target, takers);
    return takers.length < MOST_NESTED_ALIASES && takers.push([folder, link]) > 0;
  }

  /** Resolves a symlink, and watches the way to its target. */
  #follow(folder: Folder, link: string, look: Look): string | undefined {
    const { target, leaves, way } = resolveLink(this.root.real, folder.real, link);
    if (leaves) this.#tellOfLink(folder, link);
    if (look === Look.Check && folder.links?.get(link)?.length === way.length) return target;
    const handles = way.flatMap(
      (step) =>
        this.#watch(step.folder, (hint, name) => {
          if (hint === "poll" || name === step.name) this.#options.onHint(folder, hint, link);
        }) ?? [],
    );
    folder.forgetLink(link);
    folder.links ??= new Map();
    folder.links.set(link, handles);
    // What was resolved before its watches began may be out of date already.
    if (resolveLink(this.root.real, folder.real, link).way.length !== way.length) {
      this.#options.onHint(folder, "entry", link);
    }
    return target;
  }

  #watch(path: string, listener: Listener): Handle | undefined {
    // It may be gone or closed to us. The listing that follows finds that too, and its parent hears of its return.
    return attempt(() => this.#options.backend.watch(path, listener));
  }

  #read(folder: Folder): FolderEntry[] | undefined {
    try {
      const entries = listFolder(folder.real);
      folder.unreadable = false;
      return entries;
    } catch (error) {
      return this.#isGone(folder, error) ? [] : undefined;
    }
  }

  #stat(folder: Folder, path: string): Stats | undefined | "unknown" {
    try {
      return lstatSync(onDisk(path), { throwIfNoEntry: false });
    } catch (error) {
      return this.#isGone(folder, error) ? undefined : "unknown";
    }
  }

  /** Tells "not there" from "cannot see". Files that cannot be seen are not taken for removed. */
  #isGone(folder: Folder, error: unknown): boolean {
    const { code } = error as NodeJS.ErrnoException;
    if (code === "ENOENT" || code === "ENOTDIR") return true;
    if (!folder.toldUnreadable) {
      const message = `${folder.path || "./"} cannot be read (${code}), so changes in it are not seen. Fix its permissions, or add it to ignore.`;
      this.#options.onTrouble({ code: "unreadable-folder", message });
    }
    folder.unreadable = folder.toldUnreadable = true;
    return false;
  }

  /** A link to a file that no glob matches, or to the manifest, which has a warning of its own, is not worth a word. */
  #tellOfLink(folder: Folder, link: string): void {
    if (this.#toldOfLink || (!folder.parent && link.endsWith(".toml"))) return;
    if (!(isFolder(inFolder(folder.real, link)) ? folder.scope.enter(link) : folder.scope.wants(link))) return;
    this.#toldOfLink = true;
    const message = `${(folder.path + link).toWellFormed()} is a symlink out of the project, so changes behind it are not seen. Move its target into the project, or add the link to ignore.`;
    this.#options.onTrouble({ code: "link-outside", message });
  }

  #checkName(folder: Folder, name: string): void {
    if (this.#toldOfName || !isEscaped(name)) return;
    this.#toldOfName = true;
    const message = `The name ${(folder.path + name).toWellFormed()} is not UTF-8. Such files trigger rules, but cannot be passed to a script; rename them.`;
    this.#options.onTrouble({ code: "invalid-name", message });
  }
}
