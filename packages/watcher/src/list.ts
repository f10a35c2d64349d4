import type { Scope } from "./change.ts";
import { ChangeDetector } from "./change-detector.ts";
import type { Folder } from "./folder.ts";
import { noEvents } from "./polling.ts";
import { Tree } from "./tree.ts";

/** The paths that a watcher with this scope would follow, in order. */
export function listFiles(root: string, scope: Scope): string[] {
  return scan(root, scope)
    .flatMap(({ files, path }) => [...files.keys()].map((name) => path + name))
    .sort();
}

/** The folders that a watcher with this scope would watch. */
export function listFolders(root: string, scope: Scope): string[] {
  return scan(root, scope).map(({ path }) => path);
}

function scan(root: string, scope: Scope): Folder[] {
  const tree = new Tree({
    root,
    scope,
    backend: noEvents,
    detector: new ChangeDetector(false),
    mayDefer: () => true,
    onHint() {},
    onTrouble() {},
  });
  tree.work(Number.POSITIVE_INFINITY);
  return [...tree.root.walk()];
}
