import { existsSync, readFileSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { repositoryTop } from "@gel-watch/config";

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
  try {
    if (statSync(path).isDirectory()) return path;
    const pointer = /^gitdir: (.*)/.exec(readFileSync(path, "utf8"))?.[1];
    return pointer && resolve(top, pointer);
  } catch {
    return path;
  }
}

/** "rebase", "merge" and the like, while one is under way. */
export function gitOperation(folder: string): string | undefined {
  const found = Object.entries(OPERATIONS).find(([marker]) => existsSync(join(folder, marker)))?.[1];
  if (found || !existsSync(join(folder, "reftable"))) return found;
  // With a reftable, these two are refs in it, and not files.
  const marker = (["CHERRY_PICK_HEAD", "REVERT_HEAD"] as const).find((ref) => hasRef(folder, ref));
  return marker && OPERATIONS[marker];
}

function hasRef(folder: string, ref: string): boolean {
  try {
    return Bun.spawnSync(["git", `--git-dir=${folder}`, "rev-parse", "-q", "--verify", ref]).success;
  } catch {
    return false;
  }
}
