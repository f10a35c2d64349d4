/**
 * `init`, `check` and `explain`: what a project's files say about its manifest. Nothing here runs a script or prints.
 *
 * `survey/` reads the project: its files, packages and scripts. `init/` finds the generators in use, and proposes the rules
 * that the manifest lacks. `check/` warns of what is likely to go wrong. `manifest/` edits the manifest's text.
 */

export type { CheckResult, ListedRule } from "./check/examine.ts";
export { examine } from "./check/examine.ts";
export { projectWarnings } from "./check/warnings.ts";
export { checkWatchLimit } from "./check/watch-limit.ts";
export { aliasesOf, explainPath, otherEffects } from "./explain.ts";
export type { Conversation } from "./init/conversation.ts";
export type { LineReason } from "./init/draft.ts";
export { propose } from "./init/propose.ts";
export { saveManifest } from "./manifest/save.ts";
export { quoteWord } from "./survey/shell.ts";
