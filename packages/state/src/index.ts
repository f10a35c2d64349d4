/** The folder in which gel-watch keeps what it remembers of a project, and the files there that several packages share. */

export { fileNameFor, stateFolder, stateProblem, writeAtomically } from "./state-folder.ts";
export { addUnreportedLosses, removeUnreportedLosses, unreportedLosses } from "./unreported-losses.ts";
