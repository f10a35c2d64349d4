/** All that gel-watch asks of git: what it ignores, which branch it is on, and whether it is changing a work tree. */
export { GitActivity } from "./activity.ts";
export { checkoutsOf, localBranches, sharedRoot, watchHead } from "./branches.ts";
export type { GitignoreCursor } from "./gitignore.ts";
export { Gitignore, ignoredPart } from "./gitignore.ts";
export { conflictSides, theirWord } from "./merges.ts";
export { repositoryTop } from "./repository.ts";
export { stagedText, unstagedFiles } from "./unstaged.ts";
export { gitBranch, gitOperation, haveSameFiles, namedGitBranch } from "./work-tree.ts";
