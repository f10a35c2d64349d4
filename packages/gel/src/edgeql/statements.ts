import type { Diagnostic } from "@gel-watch/events";
import { quoteName, quoteText } from "@gel-watch/sdl";
import { describeDiagnostic } from "@gel-watch/text";

/** Where a branch stands. */
export interface History {
  branch: string;
  /** The newest migration's name, and "" on a fresh branch. */
  head: string;
  /** The names of all its migrations, in no order. */
  names: string[];
}

// A schema can declare a function or a type with a standard one's name, so our queries always say `std::`.
export const HISTORY_QUERY = `select {
  branch := sys::get_current_database(),
  head := std::assert_single((select schema::Migration filter not exists .<parents[is schema::Migration]).name) ?? '',
  names := std::array_agg(schema::Migration.name)
}`;

export const RESET_ERROR = "configure current branch reset force_database_error";

export const PAUSE_WRITES = "configure current branch set default_transaction_access_mode := 'ReadOnly'";
/** A read-only branch refuses this too, unless the transaction or the session says that it may write. */
export const RESUME_WRITES = "configure current branch reset default_transaction_access_mode";
export const WRITE_IN_SESSION = "configure session set default_transaction_access_mode := 'ReadWrite'";
export const START_WRITING = "START TRANSACTION ISOLATION SERIALIZABLE, READ WRITE";

const LONGEST_MESSAGE = 4000;

export function settingsQuery(names: string[]): string {
  return `select cfg::Config { ${names.map(quoteName).join(", ")} }`;
}

export function setErrorStatement(diagnostic: Diagnostic): string {
  const { file, line, column } = diagnostic;
  const error = {
    type: "WatchError",
    message: describeDiagnostic(diagnostic).slice(0, LONGEST_MESSAGE).toWellFormed(),
    hint: "Fix the schema and save it. gel-watch then migrates, and clears this error.",
    ...(line !== null && { context: { filename: file, line, col: column } }),
  };
  return `configure current branch set force_database_error := ${quoteText(JSON.stringify(error))}`;
}
