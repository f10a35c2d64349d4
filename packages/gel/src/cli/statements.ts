import type { Diagnostic } from "@gel-watch/events";
import { describeDiagnostic } from "@gel-watch/text";

/* The EdgeQL that gel-watch sends. */

export const HEAD_QUERY = "select (select schema::Migration filter not exists .<parents[is schema::Migration]).name";

export const HISTORY_QUERY =
  "select { branch := sys::get_current_branch(), history := array_agg(schema::Migration.name) }";

export const RESET_ERROR = "configure current branch reset force_database_error";

const LONGEST_MESSAGE = 4000;

/** The manifest reader lets only identifiers through as names. */
export function settingsQuery(names: string[]): string {
  return `select cfg::Config { ${names.join(", ")} }`;
}

export function setErrorStatement(diagnostic: Diagnostic): string {
  const { file, line, column } = diagnostic;
  const error = {
    type: "WatchError",
    message: describeDiagnostic(diagnostic).slice(0, LONGEST_MESSAGE).toWellFormed(),
    hint: "Fix the schema and save it. gel-watch then migrates, and clears this error.",
    ...(line !== null && { context: { filename: file, line, col: column } }),
  };
  // As ASCII, since EdgeQL refuses some characters in a literal. Only \ and ' are special in what is left.
  const json = JSON.stringify(error).replace(
    /[^ -~]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  return `configure current branch set force_database_error := '${json.replace(/[\\']/g, "\\$&")}'`;
}
