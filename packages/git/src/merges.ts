/* Which of two things that a merge has brought together came from other people. */
import { git } from "./repository.ts";

/** The text that one side of a conflict has in a file, which is given from `root`. */
export function conflictSides(root: string, path: string): string[] {
  return [2, 3].flatMap((stage) => git(root, "cat-file", "blob", `:${stage}:./${path}`) ?? []);
}

/**
 * Of two words in a folder's files, the one that others already have, and how git shows that. It is the one on a remote's
 * default branch, or else the one that a merge brought in, or that a rebase started from.
 */
export function theirWord(root: string, folder: string, words: string[]): { word: string; why: string } | undefined {
  const onlyIn = (commit: string): string | undefined => {
    const found = words.filter((word) => git(root, "grep", "-qF", "-e", word, commit, "--", folder) !== undefined);
    return found.length === 1 ? found[0] : undefined;
  };
  const candidates = [
    ...defaultBranches(root).map((ref) => [ref, `${ref.replace("refs/remotes/", "")} has it`]),
    ["MERGE_HEAD", "the merge brings it in"],
    // Of two that are not both committed, the other is work in progress, or is being rebased.
    ["HEAD", "it is committed, and the other is not"],
    ...meeting(root, folder, words),
  ];
  for (const [commit = "", why = ""] of candidates) {
    const word = onlyIn(commit);
    if (word !== undefined) return { word, why };
  }
  return undefined;
}

/** Only a clone records a remote's default branch. For a remote that was added later, the usual names stand in. */
function defaultBranches(root: string): string[] {
  const refs = (name: string): string[] =>
    git(
      root,
      "for-each-ref",
      "--format=%(if)%(symref)%(then)%(symref)%(else)%(refname)%(end)",
      `refs/remotes/*/${name}`,
    )
      ?.split("\n")
      .slice(0, -1) ?? [];
  const recorded = refs("HEAD");
  return recorded.length > 0 ? recorded : [...refs("main"), ...refs("master")];
}

/** The last parent of the commit that added the later word. Of a merge that is the other side, and else what came before. */
function meeting(root: string, folder: string, words: string[]): string[][] {
  const pattern = `-G${words.join("|")}`;
  const parents = git(root, "log", "-1", "--first-parent", "-m", "-s", "--format=%P", pattern, "--", folder)?.trim();
  const [first, second] = parents ? parents.split(" ") : [];
  if (second) return [[second, "the merge brought it in"]];
  return first ? [[first, "it was committed first"]] : [];
}
