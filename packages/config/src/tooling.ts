/** What only `check`, `explain` and `init` need. It is an entry of its own, so that watching never loads it. */
export { explainPath } from "./glob/explain.ts";
export { coverage, deeperGlob } from "./glob/near-miss.ts";
export { warnOfIdleGlobs, warnOfShallowGlobs } from "./glob/warnings.ts";
export { type Changes, changeManifest, type GlobChange, hasHook, type NewRule, tomlPair } from "./manifest/edit.ts";
export { warnOfRefusals } from "./manifest/refusals.ts";
export { Report } from "./manifest/report.ts";
export { type KeyPath, quote } from "./problem.ts";
