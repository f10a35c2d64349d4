import type { Diagnostic } from "@gel-watch/events";
import type { Outline } from "@gel-watch/sdl";
import { mayBreak } from "@gel-watch/sdl";
import type { Connection } from "../client/connection.ts";
import { isErrorOf } from "../client/connection.ts";
import type { SourceFile } from "../schema/files.ts";
import { fileScript } from "../schema/script.ts";
import type { Plan } from "./plan.ts";
import { located } from "./plan.ts";

const WORD = /[\p{L}\p{N}_]+/gu;

/** Those of these queries that are worth asking the server about. `before` is the schema that the plan starts from, if known. */
export function suspectsOf(
  plan: Plan,
  queries: SourceFile[],
  before: Outline | undefined,
  after: Outline,
): SourceFile[] {
  if (before) return queries.filter(({ text }) => mayBreak(before, after, text));
  const names = namesAtStake(plan);
  return queries.filter(({ text }) => text.match(WORD)?.some((word) => names.has(word)));
}

function namesAtStake({ changes }: Plan): Set<string> {
  const harmful = changes.filter(({ adds, ddl }) => !adds || /^ALTER\b.*\bREQUIRED\b/is.test(ddl));
  return new Set(harmful.flatMap(({ summary }) => summary.match(WORD) ?? []));
}

/** The errors of the queries that do not compile. Call it in a transaction, which it leaves as it was. */
export async function errorsOf(connection: Connection, queries: SourceFile[]): Promise<Map<SourceFile, Diagnostic>> {
  const errors = new Map<SourceFile, Diagnostic>();
  if (queries.length > 0) await connection.execute("DECLARE SAVEPOINT describing");
  for (const query of queries) {
    await connection.describe(query.text).catch(async (error) => {
      if (!isErrorOf(error, "query", "data", "other")) throw error;
      errors.set(query, located(fileScript(query), error));
      await connection.execute("ROLLBACK TO SAVEPOINT describing");
    });
  }
  return errors;
}
