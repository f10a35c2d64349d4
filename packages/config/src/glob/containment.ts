import { lstatSync, readlinkSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, relative, resolve, sep } from "node:path";
import { attempt } from "@gel-watch/files";
import type { Glob } from "./compile.ts";
import { outsideError } from "./glob-error.ts";

/** An absolute path as the project spells it, or `undefined` if it is not under the root. */
export function pathInProject(root: string, path: string): string | undefined {
  const inside = relative(root, path).replaceAll(sep, "/");
  return inside === ".." || inside.startsWith("../") || isAbsolute(inside) ? undefined : inside;
}

/** Throws a `GlobError` if the fixed start of a glob passes through a symlink that leaves the project. */
export function checkLinks(glob: Glob, root: string): void {
  // The alternatives of a glob with braces mostly share their first folders.
  const targets = new Map<string, string | undefined>();
  for (const { steps } of glob.patterns) {
    let path = root;
    for (const step of steps) {
      if (step.kind !== "name") break;
      const link = `${path}${sep}${step.name}`;
      if (!targets.has(link)) targets.set(link, destinationInside(root, link));
      const target = targets.get(link);
      if (target === undefined) break;
      path = target;
    }
  }
}

function destinationInside(root: string, link: string): string | undefined {
  const target = destination(link);
  if (target === undefined || pathInProject(root, target) !== undefined) return target;
  throw outsideError(`${pathInProject(root, link)} is a symlink to ${target}.`);
}

/** Where a path leads, even as a dangling link. `undefined` if there is nothing by that name. */
function destination(path: string): string | undefined {
  // Most names of a large expansion do not exist, and an exception for each would take seconds.
  if (!attempt(() => lstatSync(path, { throwIfNoEntry: false }))) return undefined;
  return attempt(() => realpathSync.native(path)) ?? attempt(() => resolve(dirname(path), readlinkSync(path)));
}
