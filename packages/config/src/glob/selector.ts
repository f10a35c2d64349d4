import type { Project } from "../project.ts";
import { compileGlob, escapeGlob, type Glob } from "./compile.ts";
import { pathInProject } from "./containment.ts";
import { GlobCursor } from "./cursor.ts";
import { type GitignoreCursor, gitignoreAt } from "./gitignore.ts";

/** Swap, backup, lock and half-saved files of vim, Emacs, JetBrains, Kate, GNOME, browsers and the Finder. */
export const SCRATCH_FILE =
  /^\..*\.sw[a-px]$|~$|^4913$|^\.#|^#.*#$|___jb_(?:tmp|old|bak)___$|\.(?:kate-swp|crswap)$|^\.goutputstream-|^\.DS_Store$/s;

/** Something that wants to hear of files. */
export interface Target {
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

/** The one answer to "who wants this file?": targets' globs less all that the project ignores, from inside one folder. */
export class Selector<T extends Target> {
  readonly #at: Position<T>;

  /** `ownFiles` are the absolute paths that gel-watch itself writes; no target hears of them, or of what is in them. */
  static async atRoot<T extends Target>(project: Project, targets: T[], ownFiles: string[]): Promise<Selector<T>> {
    const own = ownFiles
      .flatMap((path) => pathInProject(project.root, path) || [])
      .map((path) => compileGlob(escapeGlob(path), { roots: [] }));
    const cursor = (essential: boolean): GlobCursor<T> =>
      GlobCursor.atRoot(targets.filter((target) => !!target.essential === essential).map((t) => [t, t.globs]));
    return new Selector({
      ordinary: cursor(false),
      essential: cursor(true),
      ignored: GlobCursor.atRoot([["ignored", [...project.settings.ignore, ...own]]], false),
      git: project.settings.gitignore ? await gitignoreAt(project.root) : undefined,
    });
  }

  private constructor(at: Position<T>) {
    this.#at = at;
  }

  /** The selector inside a subfolder, or `undefined` when no target can want a file in or below it. */
  enter(name: string): Selector<T> | undefined {
    const at = this.#at;
    const essential = at.essential?.enter(name);
    const ignored = at.ignored?.enter(name);
    const ordinary = ignored?.takesAll || at.git?.ignores(name, true) ? undefined : at.ordinary?.enter(name);
    if (!ordinary) return essential && new Selector({ essential });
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
    const at = this.#at;
    if (at.git && name === ".gitignore") return true;
    const matched = (at.ordinary?.has(name) && !this.#ignores(name)) || at.essential?.has(name);
    return matched === true && !SCRATCH_FILE.test(name);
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
    return this.#at.ignored?.has(file) || this.#at.git?.ignores(file, false) || false;
  }
}
