import type { Scope } from "./change.ts";
import { ChangeDetector } from "./change-detector.ts";
import { Tree } from "./tree.ts";

/** The paths that a watcher with this scope would follow, in order. */
export function listFiles(root: string, scope: Scope): string[] {
  const tree = new Tree({
    root,
    scope,
    backend: { watch: () => ({ close() {} }) },
    detector: new ChangeDetector(false),
    mayDefer: () => true,
    onHint() {},
    onTrouble() {},
  });
  tree.work(Number.POSITIVE_INFINITY);
  return [...tree.root.walk()].flatMap(({ files, path }) => files.names().map((name) => path + name)).sort();
}
