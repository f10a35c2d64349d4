export { parseDuration } from "./duration.ts";
export { repositoryTop } from "./git/repository.ts";
export { compileGlob, escapeGlob, fileGlob, type Glob } from "./glob/compile.ts";
export { pathInProject } from "./glob/containment.ts";
export { reaches, Selector, type Target } from "./glob/selector.ts";
export { expandHome } from "./home-path.ts";
export { emptyProject, isCurrent, loadProject, readExtraHooks, readProject } from "./load.ts";
export { findRoot, locateProject, MANIFEST_NAMES, projectsBelow } from "./manifest/find.ts";
export { isHookName } from "./manifest/hooks.ts";
export { rulesBefore } from "./manifest/order.ts";
export { DEFAULT_POLL_MS } from "./manifest/settings.ts";
export { didYouMean } from "./nearest.ts";
export { compilePattern } from "./pattern.ts";
export { type Problem, problemData, summarise, UserError } from "./problem.ts";
export {
  HOOK_EVENTS,
  HOOK_NAMES,
  type HookEvent,
  type HookName,
  type Hooks,
  type Overrides,
  type Project,
  type Rule,
} from "./project.ts";
