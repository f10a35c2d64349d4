/* A repository's branches and work trees. */
import { unwatchFile, watchFile } from "node:fs";
import { join, relative, resolve } from "node:path";
import { git, repositoryTop } from "./repository.ts";
import { gitFolder } from "./work-tree.ts";

/** Less than git has to be quiet before a run starts, so no rule runs on a checkout whose branch is not known yet. */
const HEAD_POLL_MS = 200;

/** One checkout of a project. */
export interface Checkout {
  /** The project's folder there. */
  root: string;
  /** Missing where `HEAD` is detached. */
  branch?: string;
}

/** The same path for a project in every work tree of its repository. It need not exist. Outside git it is the root. */
export function sharedRoot(root: string): string {
  const [top, common] = [repositoryTop(root), git(root, "rev-parse", "--git-common-dir")?.replace(/\n$/, "")];
  return top === undefined || !common ? root : resolve(root, common, relative(top, root));
}

/** The project in each work tree of its repository, the main one first. */
export function checkoutsOf(root: string): Checkout[] {
  const below = relative(repositoryTop(root) ?? root, root);
  const entries = (git(root, "worktree", "list", "--porcelain") ?? "").split("\n\n");
  return entries.flatMap((entry) => {
    const [top, branch] = [/^worktree (.*)$/m, /^branch refs\/heads\/(.*)$/m].map((line) => line.exec(entry)?.[1]);
    return top === undefined || /^prunable/m.test(entry) ? [] : { root: resolve(top, below), branch };
  });
}

/** The names of the local branches, or `undefined` if git does not say. */
export function localBranches(root: string): string[] | undefined {
  return git(root, "for-each-ref", "--format=%(refname:lstrip=2)", "refs/heads")?.split("\n").slice(0, -1);
}

/** Calls the listener soon after `HEAD` may have come to name another branch. */
export function watchHead(root: string, listener: () => void): Disposable {
  const folder = gitFolder(root);
  const files = folder === undefined ? [] : ["HEAD", "reftable/tables.list"].map((name) => join(folder, name));
  for (const file of files) watchFile(file, { interval: HEAD_POLL_MS, persistent: false }, listener);
  return {
    [Symbol.dispose]() {
      for (const file of files) unwatchFile(file, listener);
    },
  };
}
