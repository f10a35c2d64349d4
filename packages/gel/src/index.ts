/*
 * All that gel-watch does with Gel. `commands/` has the one-shot commands and `watch/` a watcher's tasks. Both migrate
 * through `migration/migrate.ts`, which reads the files (`schema/`), has the server plan (`plan/`), counts what the plan
 * would lose (`losses/`), dumps the branch if it must (`dumps/`), and applies the plan between the hooks (`hooks/`).
 * `branches/` makes scratch branches, and a branch for each git branch.
 * Plans and queries go through Gel's client (`client/`). History, dumps and branches are the `gel` command's (`cli/`).
 * The folders import each other in one direction only, which `tests/architecture.test.ts` lists.
 */

export type { BranchVerb } from "./commands/branch.ts";
export { branch } from "./commands/branch.ts";
export { checkSetup } from "./commands/check-setup.ts";
export type { Check } from "./commands/checklist.ts";
export type { Confirm } from "./commands/common.ts";
export { asUserError } from "./commands/common.ts";
export { runHook, wrapCommand } from "./commands/hook.ts";
export { migrateCommand } from "./commands/migrate.ts";
export { initFolder, projectInit } from "./commands/project-init.ts";
export { pruneBranches } from "./commands/prune.ts";
export { rebaseMigrations } from "./commands/rebase.ts";
export { resetBranch } from "./commands/reset.ts";
export { runOnScratch } from "./commands/scratch.ts";
export { undoDump } from "./commands/undo.ts";
export { verifyProject } from "./commands/verify.ts";
export type { Context } from "./context.ts";
export { skipsHooksByEnvironment } from "./hooks/skip.ts";
export type { DatabaseSettings } from "./watch/database.ts";
export { Database } from "./watch/database.ts";
