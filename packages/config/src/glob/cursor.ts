import type { Glob } from "./compile.ts";
import { buildTrie, type TrieNode } from "./trie.ts";

export const SKIPPED_FOLDERS = [".git", "node_modules"];

const NON_ASCII = /[^\0-\x7f]/;

/**
 * Many owners' globs, seen from inside one folder. A walk keeps a cursor for each folder and steps into the next
 * with `enter`, which also says when nothing below can match.
 */
export class GlobCursor<Owner> {
  /** Nodes with steps still to take. */
  readonly #live: TrieNode<Owner>[];
  /** Nodes that took all the contents of this folder or of one above it. */
  readonly #whole: TrieNode<Owner>[];
  readonly #excludes: boolean;
  /** All subfolders whose names mean nothing to the globs are alike. */
  #inOtherFolders?: { cursor: GlobCursor<Owner> | undefined };
  /** One save after another comes from the same folder. */
  #inLastFolder?: { name: string; cursor: GlobCursor<Owner> | undefined };

  /** With `skipping`, wildcards stay out of `SKIPPED_FOLDERS`, unless their glob names them. */
  static atRoot<Owner>(entries: Iterable<[Owner, readonly Glob[]]>, skipping = true): GlobCursor<Owner> {
    return new GlobCursor<Owner>([], []).#moveTo(buildTrie(entries, skipping ? SKIPPED_FOLDERS : []), []);
  }

  private constructor(live: TrieNode<Owner>[], whole: TrieNode<Owner>[]) {
    this.#live = live;
    this.#whole = whole;
    this.#excludes = [...live, ...whole].some((node) => node.exclude);
  }

  /** The cursor inside a subfolder, or `undefined` when no file in or below it can match. */
  enter(folder: string): GlobCursor<Owner> | undefined {
    const name = composed(folder);
    if (this.#inLastFolder?.name === name) return this.#inLastFolder.cursor;
    const stepped = this.#step(name);
    if (stepped.length > 0 || SKIPPED_FOLDERS.includes(name)) {
      this.#inLastFolder = { name, cursor: this.#enter(name, stepped) };
      return this.#inLastFolder.cursor;
    }
    this.#inOtherFolders ??= { cursor: this.#enter(name, stepped) };
    return this.#inOtherFolders.cursor;
  }

  /** Whether `match` would give any owner. A scan asks this of every file. */
  has(file: string): boolean {
    if (this.#excludes) return this.match(file).length > 0;
    const name = composed(file);
    for (const node of this.#whole) if (!node.skips.includes(name)) return true;
    for (const node of this.#step(name)) if (node.file.size > 0) return true;
    return false;
  }

  /** The owners whose globs match a file in this folder. */
  match(file: string): Owner[] {
    const name = composed(file);
    const included: Owner[] = [];
    const excluded: Set<Owner>[] = [];
    const collect = (node: TrieNode<Owner>, owners: Set<Owner>): void => {
      if (node.exclude) excluded.push(owners);
      else for (const owner of owners) included.push(owner);
    };
    for (const node of this.#step(name)) collect(node, node.file);
    for (const node of this.#whole) if (!node.skips.includes(name)) collect(node, node.contents);
    const distinct = included.length > 1 ? [...new Set(included)] : included;
    return excluded.length === 0 ? distinct : distinct.filter((owner) => !excluded.some((set) => set.has(owner)));
  }

  /** Whether some owner's globs take every file in and below this folder, exclusions aside. */
  get takesAll(): boolean {
    return this.#whole.some((node) => !node.exclude);
  }

  #enter(name: string, stepped: TrieNode<Owner>[]): GlobCursor<Owner> | undefined {
    const open = (node: TrieNode<Owner>): boolean => !node.skips.includes(name);
    const reached = stepped.concat(this.#live.filter((node) => node.repeats && open(node)));
    const inside = this.#moveTo(reached, this.#whole.filter(open));
    return inside.#canMatch() ? inside : undefined;
  }

  #step(name: string): TrieNode<Owner>[] {
    const reached: TrieNode<Owner>[] = [];
    for (const node of this.#live) {
      if (node.skips.includes(name)) continue;
      const named = node.names.get(name);
      if (named) reached.push(named);
      for (const { regex, next } of node.wild.values()) if (regex.test(name)) reached.push(next);
    }
    return reached;
  }

  #moveTo(reached: TrieNode<Owner>[], inherited: TrieNode<Owner>[]): GlobCursor<Owner> {
    const nodes = [...new Set(reached.flatMap((node) => (node.folders ? [node, node.folders] : node)))];
    const live = nodes.filter((node) => node.names.size + node.wild.size > 0);
    const whole = [...new Set([...inherited, ...nodes.filter((node) => node.contents.size > 0)])];
    // Below a `**` every folder looks the same, and they all share one cursor.
    return same(live, this.#live) && same(whole, this.#whole) ? this : new GlobCursor(live, whole);
  }

  #canMatch(): boolean {
    const shutOut = this.#whole.filter((node) => node.exclude);
    const anyLeft = (owners: Set<Owner>): boolean =>
      owners.values().some((owner) => !shutOut.some((node) => node.contents.has(owner)));
    return (
      this.#live.some((node) => !node.exclude && anyLeft(node.ahead)) ||
      this.#whole.some((node) => !node.exclude && anyLeft(node.contents))
    );
  }
}

function composed(name: string): string {
  return NON_ASCII.test(name) ? name.normalize() : name;
}

function same<T>(a: T[], b: T[]): boolean {
  return a.length === b.length && a.every((item, at) => item === b[at]);
}
