/**
 * All that is known of Gel's code generators: how each is called (`calls.ts`), what it writes (`outputs.ts`), and how it
 * reports an error (`errors.ts`). Nothing here reads a file or runs anything.
 */

export type { GeneratorCall, Language } from "./calls.ts";
export { generatorCall, isUnfitFlag, namesServer } from "./calls.ts";
export type { PythonClient, Toolchain } from "./commands.ts";
export {
  folderFlag,
  GENERATOR_DEPENDENCY,
  generatesEachQuery,
  needsFolder,
  takesFiles,
  usualCommand,
  withPathArguments,
} from "./commands.ts";
export type { PrintedError } from "./errors.ts";
export { findFatalErrors, GeneratorErrors, MOST_DIAGNOSTICS, queryHint, startsGeneratorError } from "./errors.ts";
export { OUTPUT_ENDINGS, outputsInSchemaFolder, RECORDED_COMMANDS } from "./outputs.ts";
