/** What is wrong with a manifest, a command line or the set-up, each with its remedy. */

export { didYouMean, nameDistance, nearest } from "./nearest.ts";
export type { Problem } from "./problem.ts";
export { failure, problemData, quote, summarise, UserError } from "./problem.ts";
