import { readlinkSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import type { Glob } from "./compile.ts";
import { outsideError } from "./glob-error.ts";

/** An absolute path as the project spells it, or `undefined` if it is not under the root. */
export function pathInProject(root: string, path: string): string | undefined {
  const inside = relative(root, path).replaceAll(sep, "/");
  return inside === ".." || inside.startsWith("../") || isAbsolute(inside) ? undefined : inside;
}

/** Throws a `GlobError` if the fixed start of a glob passes through a symlink that leaves the project. */
export function checkLinks(glob: Glob, root: string): void {
  for (const { steps } of glob.patterns) {
    let path = root;
    for (const step of steps) {
      if (step.kind !== "name") break;
      const link = join(path, step.name);
      const target = destination(link);
      if (target === undefined) break;
      if (pathInProject(root, target) === undefined) {
        throw outsideError(`${pathInProject(root, link)} is a symlink to ${target}.`);
      }
      path = target;
    }
  }
}

/** Where a path leads, even as a dangling link. `undefined` if there is nothing by that name. */
function destination(path: string): string | undefined {
  try {
    return realpathSync.native(path);
  } catch {
    try {
      return resolve(dirname(path), readlinkSync(path));
    } catch {
      return undefined;
    }
  }
}
