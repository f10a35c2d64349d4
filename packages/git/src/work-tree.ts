import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { contentOf } from "@gel-watch/files";
import { git, repositoryTop } from "./repository.ts";

const COMMIT = /^[0-9a-f]{40,}$/;

/** What git keeps in its folder while an operation of several steps is under way. */
const OPERATIONS = {
  "rebase-merge": "rebase",
  "rebase-apply": "rebase",
  MERGE_HEAD: "merge",
  CHERRY_PICK_HEAD: "cherry-pick",
  REVERT_HEAD: "revert",
  sequencer: "cherry-pick",
};

/** The folder with this work tree's `HEAD` and `index`. In a worktree or a submodule, `.git` is a file that names it. */
export function gitFolder(root: string): string | undefined {
  const top = repositoryTop(root);
  if (top === undefined) return undefined;
  const path = join(top, ".git");
  // A folder has no content.
  const text = contentOf(path);
  const pointer = text && /^gitdir: (.*)/.exec(text)?.[1];
  return text === undefined ? path : pointer ? resolve(top, pointer) : undefined;
}

/** "rebase", "merge" and the like, while one is under way. */
export function gitOperation(root: string): string | undefined {
  const folder = gitFolder(root);
  if (folder === undefined) return undefined;
  const found = Object.entries(OPERATIONS).find(([marker]) => existsSync(join(folder, marker)))?.[1];
  if (found || !existsSync(join(folder, "reftable"))) return found;
  // With a reftable, these two are refs in it, and not files.
  const marker = (["CHERRY_PICK_HEAD", "REVERT_HEAD"] as const).find((ref) =>
    git(folder, "--git-dir=.", "rev-parse", "-q", "--verify", ref),
  );
  return marker && OPERATIONS[marker];
}

/** The branch's name, or the commit where `HEAD` is detached. */
export function gitBranch(root: string): string {
  const folder = gitFolder(root);
  const head = folder === undefined ? "none" : (contentOf(join(folder, "HEAD"))?.trim() ?? "unreadable");
  if (head !== "ref: refs/heads/.invalid") return head.replace("ref: refs/heads/", "");
  // A repository with a reftable keeps only that placeholder in HEAD.
  return (git(root, "symbolic-ref", "--short", "-q", "HEAD") ?? git(root, "rev-parse", "HEAD"))?.trim() ?? "unreadable";
}

/** The name of the branch that is checked out. `undefined` for a detached `HEAD`, and outside a repository. */
export function namedGitBranch(root: string): string | undefined {
  const name = gitBranch(root);
  return gitFolder(root) === undefined || name === "unreadable" || COMMIT.test(name) ? undefined : name;
}

/** Whether two of `gitBranch`'s answers have the same files in a folder. In doubt, they do not. */
export function haveSameFiles(root: string, folder: string, ...branches: [string, string]): boolean {
  const commits = branches.map((name) => (COMMIT.test(name) ? name : `refs/heads/${name}`));
  return git(root, "--literal-pathspecs", "diff-tree", "-r", "--name-only", ...commits, "--", folder) === "";
}
