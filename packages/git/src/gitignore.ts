import { lstatSync } from "node:fs";
import { join, relative, resolve, sep } from "node:path";
import { attempt, contentOf, stampOfFiles } from "@gel-watch/files";
import ignore, { type Ignore } from "ignore";
import type { IgnoreSetup } from "./repository.ts";
import { askIgnoreSetup, isRepository, repositoryTop } from "./repository.ts";

/** What git ignores, seen from inside one folder. */
export interface GitignoreCursor {
  ignores(name: string, isFolder: boolean): boolean;
  enter(name: string): GitignoreCursor;
}

/** One ignore file's patterns, and the way from its folder to the cursor's. */
interface Layer {
  patterns: Ignore;
  prefix: string;
}

/** A cursor's place in its repository. */
interface Place {
  folder: string;
  /** From the top of the repository, ending in `/` unless it is empty. */
  prefix: string;
  /** The outermost first. `undefined` inside an ignored folder, where only tracked files count. */
  layers: Layer[] | undefined;
  ignoreCase: boolean;
  /** The tracked files that a pattern matches, and the folders above them. */
  tracked: Set<string>;
}

const OUTSIDE_A_REPOSITORY: IgnoreSetup = { ignoreFiles: [], ignoreCase: false, tracked: [], sources: [] };

/**
 * What git ignores in a project, nested repositories included. Git is asked for all that only it knows: where the ignore
 * files are, whether letter case matters, and what is tracked. The patterns are matched here, because a walk needs an
 * answer for each name at once, and for names that do not exist yet. A test holds the answers to git's own.
 */
export class Gitignore {
  readonly atRoot: GitignoreCursor;
  readonly #root: string;
  readonly #top: string | undefined;
  /** One has no `stamp` until it has been asked a second time, since git may have been writing during the first. */
  readonly #repositories: { top: string; setup: IgnoreSetup; stamp?: string }[] = [];
  /** The folders that held no repository when they were entered. */
  readonly #plainFolders = new Set<string>();
  /** The ignore files that lie outside the project's watched folders, each with its stamp from before it was read. */
  readonly #unwatched = new Map<string, string>();

  constructor(root: string) {
    this.#root = root;
    this.#top = repositoryTop(root);
    const top = this.#top ?? root;
    let place = this.#atTop(top);
    // The user has asked to watch the root, so it counts even where an outer file ignores it.
    for (const name of relative(top, root).split(sep).filter(Boolean)) {
      this.#noteUnwatched(join(place.folder, ".gitignore"));
      place = this.#inside(place, name);
    }
    this.atRoot = this.#cursor(place);
  }

  /**
   * Whether all that no watch tells of still holds: where the repositories are, and what was read from outside the watched
   * folders. `nested` are the folders in which a `.git` has been seen, from the root.
   */
  isCurrent(nested: string[]): boolean {
    if (repositoryTop(this.#root) !== this.#top) return false;
    const folders = nested.map((path) => resolve(this.#root, path));
    if (folders.some((folder) => this.#plainFolders.has(folder) && isRepository(folder))) return false;
    if ([...this.#unwatched].some(([path, stamp]) => stampOfFiles(path) !== stamp)) return false;
    return this.#repositories.every((known) => {
      if (!isRepository(known.top)) return false;
      const stamp = stampOfFiles(...known.setup.sources);
      if (stamp !== known.stamp && !Bun.deepEquals(askIgnoreSetup(known.top), known.setup)) return false;
      known.stamp = stamp;
      return true;
    });
  }

  #cursor(place: Place): GitignoreCursor {
    const entered = new Map<string, GitignoreCursor>();
    const step = (name: string): Place => {
      const folder = join(place.folder, name);
      if (isRepository(folder)) return this.#atTop(folder);
      this.#plainFolders.add(folder);
      return this.#inside(matches(place, `${name}/`) ? { ...place, layers: undefined } : place, name);
    };
    return {
      ignores: (name, isFolder) =>
        !place.tracked.has(place.prefix + name) && matches(place, isFolder ? `${name}/` : name),
      enter: (name) => entered.getOrInsertComputed(name, () => this.#cursor(step(name))),
    };
  }

  #atTop(top: string): Place {
    const setup = isRepository(top) ? askIgnoreSetup(top) : OUTSIDE_A_REPOSITORY;
    const { ignoreFiles, ignoreCase } = setup;
    if (setup !== OUTSIDE_A_REPOSITORY) this.#repositories.push({ top, setup });
    for (const file of ignoreFiles) this.#noteUnwatched(file);
    const tracked = new Set<string>();
    for (const path of setup.tracked) {
      for (let end = path.length; end > 0; end = path.lastIndexOf("/", end - 1)) tracked.add(path.slice(0, end));
    }
    const layers = [...ignoreFiles, ...ownFile(top)].flatMap((file) => layerOf(file, ignoreCase));
    return { folder: top, prefix: "", layers, ignoreCase, tracked };
  }

  #inside(place: Place, name: string): Place {
    const folder = join(place.folder, name);
    const layers = place.layers && [
      ...place.layers.map((layer) => this.#descend(layer, name, place.ignoreCase)),
      ...ownFile(folder).flatMap((file) => layerOf(file, place.ignoreCase)),
    ];
    return { ...place, folder, prefix: `${place.prefix}${name}/`, layers };
  }

  /** An outer file may ignore a folder that an inner one takes back. Left at that, the library would hide all that is in it. */
  #descend({ patterns, prefix }: Layer, name: string, ignoreCase: boolean): Layer {
    const path = `${prefix}${name}/`;
    if (!patterns.ignores(path)) return { patterns, prefix: path };
    const takenBack = `!/${path.replace(/[*?[\]\\]/g, "\\$&")}`;
    return { patterns: noPatterns(ignoreCase).add(patterns).add(takenBack), prefix: path };
  }

  #noteUnwatched(file: string): void {
    this.#unwatched.set(file, stampOfFiles(file));
  }
}

function layerOf(file: string, ignoreCase: boolean): Layer {
  return { patterns: noPatterns(ignoreCase).add(contentOf(file) ?? ""), prefix: "" };
}

function noPatterns(ignorecase: boolean): Ignore {
  return ignore({ ignorecase, allowRelativePaths: true });
}

/** The file that is nearest to the path has the last word. */
function matches({ layers }: Place, name: string): boolean {
  for (const { patterns, prefix } of layers?.toReversed() ?? []) {
    const { ignored, unignored } = patterns.test(prefix + name);
    if (ignored || unignored) return ignored;
  }
  return layers === undefined;
}

/** A folder's `.gitignore`, if it has one. Git does not follow one that is a symlink. */
function ownFile(folder: string): string[] {
  const file = join(folder, ".gitignore");
  return attempt(() => lstatSync(file, { throwIfNoEntry: false }))?.isFile() ? [file] : [];
}

/** The part of a path from the root that git ignores, if any. */
export function ignoredPart(cursor: GitignoreCursor, path: string, isFolder = false): string | undefined {
  const names = path.split("/");
  let at = cursor;
  for (const [index, name] of names.entries()) {
    if (at.ignores(name, isFolder || index < names.length - 1)) return names.slice(0, index + 1).join("/");
    if (index < names.length - 1) at = at.enter(name);
  }
  return undefined;
}
