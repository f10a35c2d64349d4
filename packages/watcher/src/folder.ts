import type { Handle } from "./backend.ts";
import type { Scope } from "./change.ts";
import type { Stamp } from "./stamp.ts";

/** One folder in scope, and what was last seen in it. A folder reached through two symlinks is two of these. */
export class Folder {
  readonly parent: Folder | undefined;
  readonly name: string;
  /** Absolute, and free of symlinks. */
  real: string;
  readonly scope: Scope;
  /** Until the first scan has listed it. What that scan finds was there before, and is no change. */
  inFirstScan: boolean;
  /** The names of the files that the first scan has only listed, with a `/` between them. A map of these takes five times the memory. */
  listed = "";
  readonly #files = new Map<string, Stamp | undefined>();
  /**
   * Set where the first scan of a large tree has only listed the files. While this is the same folder, one with no stamp
   * is unchanged if its change time is older than the listing.
   */
  unstamped: { since: number; inode: number | undefined } | undefined;
  folders: Map<string, Folder> | undefined;
  /** For each symlink here, the watches on the way to its target. */
  links: Map<string, Handle[]> | undefined;
  /** Unwanted files that events have told of, with names that a folder might have. See `couldBeFolder`. */
  otherFiles: Set<string> | undefined;
  handle: Handle | undefined;
  unreadable = false;
  toldUnreadable = false;
  closed = false;

  constructor(parent: Folder | undefined, name: string, real: string, scope: Scope) {
    this.parent = parent;
    this.name = name;
    this.real = real;
    this.scope = scope;
    this.inFirstScan = parent?.inFirstScan ?? true;
  }

  /** The wanted files. */
  get files(): Map<string, Stamp | undefined> {
    for (const name of this.listed ? this.listed.split("/") : []) this.#files.getOrInsert(name, undefined);
    this.listed = "";
    return this.#files;
  }

  /** From the root, ending in `/`; empty for the root. */
  get path(): string {
    let path = "";
    for (let folder: Folder = this; folder.parent; folder = folder.parent) path = `${folder.name}/${path}`;
    return path;
  }

  /** This folder and all below it, parents first. */
  *walk(): Generator<Folder> {
    const ahead: Folder[] = [this];
    for (let folder = ahead.pop(); folder; folder = ahead.pop()) {
      yield folder;
      for (const child of folder.folders?.values() ?? []) ahead.push(child);
    }
  }

  /** Whether the way here passes through a symlink. */
  get linked(): boolean {
    return this.parent !== undefined && (this.parent.links?.has(this.name) || this.parent.linked);
  }

  /** Whether this folder or one above it is at `real`, which would make a link to there a cycle. */
  isWithin(real: string): boolean {
    return this.real === real || (this.parent?.isWithin(real) ?? false);
  }

  forgetLink(name: string): void {
    for (const handle of this.links?.get(name) ?? []) handle.close();
    this.links?.delete(name);
  }

  /** Ends the watches here and below, and leaves the tree. */
  close(): void {
    this.parent?.folders?.delete(this.name);
    for (const folder of this.walk()) {
      folder.closed = true;
      folder.handle?.close();
      for (const name of folder.links?.keys() ?? []) folder.forgetLink(name);
    }
  }
}
