/** What only `check`, `explain` and `init` need. It is an entry of its own, so that watching never loads it. */
export { explainPath, warnOfIdleGlobs } from "./glob/explain.ts";
export { type Additions, additionsAsToml, addToManifest, hasHook } from "./manifest/edit.ts";
