/** Every spelling of a manifest as one `Project` (`load.ts`), and which files its globs match (`glob/selector.ts`). */

export { parseDuration } from "./duration.ts";
export type { Glob } from "./glob/compile.ts";
export { compileGlob, escapeGlob, fileGlob } from "./glob/compile.ts";
export { pathInProject } from "./glob/containment.ts";
export { GlobCursor, SKIPPED_FOLDERS } from "./glob/cursor.ts";
export type { GlobSet } from "./glob/selector.ts";
export { reaches, SCRATCH_FILE, Selector } from "./glob/selector.ts";
export { expandHome } from "./home-path.ts";
export { emptyProject, isCurrent, loadProject, readExtraHooks, readProject } from "./load.ts";
export { findRoot, locateProject, MANIFEST_NAMES, projectsBelow } from "./manifest/find.ts";
export type { KeyPath } from "./manifest/findings.ts";
export { Findings } from "./manifest/findings.ts";
export { isHookName } from "./manifest/hooks.ts";
export { rulesBefore } from "./manifest/order.ts";
export { DEFAULT_POLL_MS } from "./manifest/settings.ts";
export type { Table } from "./manifest/syntax.ts";
export { isTable, parseToml } from "./manifest/syntax.ts";
export type { Written } from "./manifest/written.ts";
export { allWritten } from "./manifest/written.ts";
export { compilePattern } from "./pattern.ts";
export type { HookEvent, HookName, Hooks, Overrides, Project, Rule } from "./project.ts";
export { HOOK_EVENTS, HOOK_NAMES, readsDatabase } from "./project.ts";
