import type { GitignoreCursor } from "@gel-watch/git";
import { Gitignore, ignoredPart } from "@gel-watch/git";
import type { Project } from "../project.ts";
import type { Glob } from "./compile.ts";
import { compileGlob, escapeGlob } from "./compile.ts";
import { pathInProject } from "./containment.ts";
import { GlobCursor } from "./cursor.ts";

/** Swap, backup, lock, checker and half-saved files of vim, Emacs, JetBrains, Kate, GNOME, browsers and the Finder. */
export const SCRATCH_FILE =
  /^\..*\.sw[a-px]$|~$|^4913$|^\.#|^#.*#$|^flycheck_|_flymake(?:\.|$)|___jb_(?:tmp|old|bak)___$|\.(?:kate-swp|crswap)$|^\.goutputstream-|^\.DS_Store$/s;

/** Something that wants to hear of files. */
export interface GlobSet {
  globs: readonly Glob[];
  /** Set where the project's `ignore` and `gitignore` have no say: they cannot hide the manifest or the schema. */
  essential?: boolean;
}

interface Position<T> {
  ordinary?: GlobCursor<T>;
  essential?: GlobCursor<T>;
  ignored?: GlobCursor<"ignored">;
  git?: GitignoreCursor;
}

const cursors = new WeakMap<GlobSet, GlobCursor<GlobSet>>();

/** Whether a target's globs can match anything in or below a folder, which is given with a `/` at its end. */
export function reaches(target: GlobSet, folder: string): boolean {
  let cursor: GlobCursor<GlobSet> | undefined = cursors.getOrInsertComputed(target, () =>
    GlobCursor.atRoot([[target, target.globs]]),
  );
  for (const name of folder.split("/").slice(0, -1)) cursor = cursor?.enter(name);
  return cursor !== undefined;
}

/** The one answer to "who wants this file?": targets' globs less all that the project ignores, from inside one folder. */
export class Selector<T extends GlobSet> {
  readonly #at: Position<T>;
  /** Only the selector at the root has it, and only with the `gitignore` setting. */
  readonly #gitignore?: Gitignore;

  /** `ownFiles` are the absolute paths that gel-watch itself writes; no target hears of them, or of what is in them. */
  static atRoot<T extends GlobSet>(project: Project, targets: T[], ownFiles: string[]): Selector<T> {
    const own = ownFiles
      .flatMap((path) => pathInProject(project.root, path) || [])
      .map((path) => compileGlob(escapeGlob(path), { roots: [] }));
    const cursor = (essential: boolean): GlobCursor<T> =>
      GlobCursor.atRoot(targets.filter((target) => !!target.essential === essential).map((t) => [t, t.globs]));
    const gitignore = project.settings.gitignore ? new Gitignore(project.root) : undefined;
    const at: Position<T> = {
      ordinary: cursor(false),
      essential: cursor(true),
      ignored: GlobCursor.atRoot([["ignored", [...project.settings.ignore, ...own]]], false),
      git: gitignore?.atRoot,
    };
    return new Selector(at, gitignore);
  }

  private constructor(at: Position<T>, gitignore?: Gitignore) {
    this.#at = at;
    this.#gitignore = gitignore;
  }

  /** `false` once git ignores something else than it did, for a reason that is no watched file. See `Gitignore.isCurrent`. */
  isCurrent(nestedRepositories: string[]): boolean {
    return this.#gitignore?.isCurrent(nestedRepositories) ?? true;
  }

  /** The same selector, as it would be without the `gitignore` setting. */
  withoutGit(): Selector<T> {
    return new Selector({ ...this.#at, git: undefined });
  }

  /** If git ignores all that a glob could match, the path that it ignores. */
  gitignoredPart({ patterns }: Glob): string | undefined {
    const { git } = this.#at;
    const parts = patterns.map(({ steps, file }) => {
      const end = steps.findIndex(({ kind }) => kind !== "name");
      const names = steps.slice(0, end < 0 ? undefined : end).map((step) => (step.kind === "name" ? step.name : ""));
      // A plain name may be a file or a folder, and a pattern such as `dist/` ignores only the folder.
      return git && names.length > 0 ? ignoredPart(git, names.join("/"), end >= 0 || !file) : undefined;
    });
    return parts.every(Boolean) ? parts[0] : undefined;
  }

  /** The selector inside a subfolder, or `undefined` when no target can want a file in or below it. */
  enter(name: string): Selector<T> | undefined {
    const at = this.#at;
    const essential = at.essential?.enter(name);
    const ignored = at.ignored?.enter(name);
    const ordinary = ignored?.takesAll ? undefined : at.ordinary?.enter(name);
    if (!ordinary || at.git?.ignores(name, true)) return essential && new Selector({ essential });
    if (ordinary === at.ordinary && essential === at.essential && ignored === at.ignored && !at.git) return this;
    return new Selector({ ordinary, essential, ignored, git: at.git?.enter(name) });
  }

  /** The targets that want a file in this folder. */
  match(name: string): T[] {
    const at = this.#at;
    let targets = at.ordinary?.match(name) ?? [];
    if (targets.length > 0 && this.#ignores(name)) targets = [];
    if (at.essential) targets = targets.concat(at.essential.match(name));
    return targets.length > 0 && SCRATCH_FILE.test(name) ? [] : targets;
  }

  /** Whether a file in this folder has to be followed: a target wants it, or it decides what is ignored. */
  wants(name: string): boolean {
    return (this.#at.git !== undefined && name === ".gitignore") || this.match(name).length > 0;
  }

  /** Returns `match` for whole paths below this folder. It remembers folders, so keep it for one batch of paths. */
  pathMatcher(): (path: string) => T[] {
    const folders = new Map<string, Selector<T> | undefined>([["", this]]);
    const split = (path: string): [Selector<T> | undefined, string] => {
      const cut = path.lastIndexOf("/");
      const folder = path.slice(0, Math.max(cut, 0));
      if (!folders.has(folder)) {
        const [parent, name] = split(folder);
        folders.set(folder, parent?.enter(name));
      }
      return [folders.get(folder), path.slice(cut + 1)];
    };
    return (path) => {
      const [selector, name] = split(path);
      return selector?.match(name) ?? [];
    };
  }

  #ignores(file: string): boolean {
    return !!this.#at.ignored?.match(file).length || this.#at.git?.ignores(file, false) || false;
  }
}
