import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Ignore } from "ignore";
import { pathInProject } from "./containment.ts";

/** One ignore file, and the way from its folder to the cursor's. */
interface Layer {
  rules: Ignore;
  prefix: string;
}

/** What git ignores, seen from inside one folder. */
export interface GitignoreCursor {
  ignores(name: string, isFolder: boolean): boolean;
  enter(name: string): GitignoreCursor;
}

/** Reads the repository's `info/exclude` and the `.gitignore` files from its top down; deeper ones are read on `enter`. */
export async function gitignoreAt(root: string): Promise<GitignoreCursor> {
  const { default: ignore } = await import("ignore");

  function read(file: string, prefix: string): Layer[] {
    try {
      return [
        { rules: ignore({ ignorecase: false, allowRelativePaths: true }).add(readFileSync(file, "utf8")), prefix },
      ];
    } catch {
      return [];
    }
  }

  function cursor(folder: string, outer: Layer[]): GitignoreCursor {
    const layers = [...outer, ...read(join(folder, ".gitignore"), "")];
    return {
      ignores(name, isFolder) {
        // The file nearest to the path has the last word.
        for (const { rules, prefix } of layers.toReversed()) {
          const { ignored, unignored } = rules.test(`${prefix}${name}${isFolder ? "/" : ""}`);
          if (ignored || unignored) return ignored;
        }
        return false;
      },
      enter: (name) =>
        cursor(
          join(folder, name),
          layers.map((layer) => into(layer, name)),
        ),
    };
  }

  // A folder that is entered counts as not ignored, whatever an outer file says: `ignore` would hide all that is in it.
  function into({ rules, prefix }: Layer, name: string): Layer {
    const path = `${prefix}${name}/`;
    if (!rules.ignores(path)) return { rules, prefix: path };
    const allowed = `!/${path.replace(/[*?[\]\\]/g, "\\$&")}`;
    return { rules: ignore({ ignorecase: false, allowRelativePaths: true }).add(rules).add(allowed), prefix: path };
  }

  const top = repositoryTop(root) ?? root;
  const way = pathInProject(top, root)?.split("/").filter(Boolean) ?? [];
  return way.reduce((at, name) => at.enter(name), cursor(top, read(join(top, ".git/info/exclude"), "")));
}

/** The nearest folder, at or above this one, that holds a `.git`. */
export function repositoryTop(folder: string): string | undefined {
  if (existsSync(join(folder, ".git"))) return folder;
  return dirname(folder) === folder ? undefined : repositoryTop(dirname(folder));
}
