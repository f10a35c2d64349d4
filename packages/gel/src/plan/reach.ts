/* What a plan can do besides changing the catalog. */

import { tokenize, unquoted } from "@gel-watch/sdl";
import type { Connection } from "../client/connection.ts";
import type { Plan } from "./plan.ts";

const CODE_QUERY = "select {schema::Trigger.expr, (select schema::Function filter not .builtin).body}";
const SEQUENCES_QUERY = `select {
  (select schema::ScalarType filter not .builtin and 'std::sequence' in .ancestors.name).name,
  (select schema::Function filter not .builtin and std::contains(.body, 'sequence_')).name
}`;

/** All that a migration file's queries say, with the triggers and functions that they may set off. In lower case. */
export async function wordsOfQueries(connection: Connection, { file, changes, statement }: Plan): Promise<Set<string>> {
  // A property that is made computed and then stored again is empty, and looks the same in the catalog.
  const touchesData = changes.some(({ runsOnData, ddl }) => runsOnData || /\bRESET\s+EXPRESSION\b/i.test(ddl));
  if (!file || !touchesData) return new Set();
  return wordsIn([statement, ...(await connection.rows<string>(CODE_QUERY))]);
}

/** Whether running the plan may draw from a sequence, or reset one. No rollback takes that back. */
export async function mayMoveSequences(
  connection: Connection,
  { changes }: Plan,
  queryWords: Set<string>,
): Promise<boolean> {
  const steps = changes.filter(({ drops, ddl }) => !drops && /^ALTER/i.test(ddl));
  const words = wordsIn(steps.map(({ ddl }) => ddl)).union(queryWords);
  if (words.size === 0) return false;
  const names = (await connection.rows<string>(SEQUENCES_QUERY)).map(
    (name) => name.split("::").at(-1)?.toLowerCase() ?? "",
  );
  // A new base type can bring a numbered property with it.
  const signs = [...names, "sequence_next", "sequence_reset", "extending"];
  return names.length > 0 && (queryWords.has("insert") || signs.some((sign) => words.has(sign)));
}

function wordsIn(texts: string[]): Set<string> {
  return new Set(texts.flatMap((text) => tokenize(text).map((token) => unquoted(token.text).toLowerCase())));
}
