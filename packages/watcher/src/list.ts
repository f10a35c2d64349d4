import type { Scope } from "./change.ts";
import { Ledger } from "./ledger.ts";
import { Tree } from "./tree.ts";

/** The paths that a watcher with this scope would follow, in order. */
export function listFiles(root: string, scope: Scope): string[] {
  const tree = new Tree({
    root,
    scope,
    backend: { watch: () => ({ close() {} }) },
    ledger: new Ledger(() => false),
    mayDefer: () => true,
    onHint() {},
    onTrouble() {},
  });
  tree.work(Number.POSITIVE_INFINITY);
  return [...tree.root.walk()].flatMap(({ files, path }) => files.names().map((name) => path + name)).sort();
}
