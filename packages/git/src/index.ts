/** All that gel-watch asks of git: what it ignores, which branch it is on, and whether it is changing a work tree. */
export { GitActivity } from "./activity.ts";
export type { GitignoreCursor } from "./gitignore.ts";
export { Gitignore, ignoredPart } from "./gitignore.ts";
export { repositoryTop } from "./repository.ts";
export { gitBranch, gitOperation, haveSameFiles } from "./work-tree.ts";
