export { type BranchVerb, branch } from "./commands/branch.ts";
export { checkSetup, type SetupLine } from "./commands/check-setup.ts";
export { runHook, wrapCommand } from "./commands/hook.ts";
export { migrate } from "./commands/migrate.ts";
export { initFolder, projectInit } from "./commands/project-init.ts";
export type { Context } from "./context.ts";
export { skipsHooksByEnvironment } from "./hooks/skip.ts";
export { Database } from "./watch/database.ts";
