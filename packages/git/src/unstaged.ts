import { relative, resolve } from "node:path";
import { outputOfGit, repositoryTop } from "./repository.ts";

/** A file that differs from what git has staged. */
export interface Unstaged {
  /** From the project's root, with `/`. */
  path: string;
  isNew: boolean;
}

/** All such files of the repository, or `undefined` if git cannot say. In a commit hook, "staged" is what is being committed. */
export function unstagedFiles(root: string): Unstaged[] | undefined {
  const top = repositoryTop(root);
  const listing = top && inIndex(top, "status", "--porcelain", "-z", "--untracked-files=all", "--no-renames");
  if (top === undefined || listing === undefined) return undefined;
  return listing.split("\0").flatMap((line) => {
    const path = relative(root, resolve(top, line.slice(3))).replaceAll("\\", "/");
    return line === "" || line[1] === " " ? [] : { path, isNew: line[1] === "?" };
  });
}

/** What git has staged of a file, as it would be checked out. */
export function stagedText(root: string, path: string): string | undefined {
  const top = repositoryTop(root) ?? root;
  return inIndex(top, "cat-file", "--filters", `:0:${relative(top, resolve(root, path)).replaceAll("\\", "/")}`);
}

/** Unlike `git`, this keeps a hook's variables, since `git commit -a` stages into an index of its own. */
function inIndex(top: string, ...args: string[]): string | undefined {
  return outputOfGit(["--no-optional-locks", ...args], { cwd: top });
}
