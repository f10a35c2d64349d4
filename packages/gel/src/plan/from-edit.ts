import type { Diagnostic } from "@gel-watch/events";
import type { Outline } from "@gel-watch/sdl";
import { ddlBetween } from "@gel-watch/sdl";
import type { Connection, DatabaseError } from "../client/connection.ts";
import { isErrorOf } from "../client/connection.ts";
import type { SourceFile } from "../schema/files.ts";
import { diagnosticAt } from "../schema/files.ts";
import { indexOfByte, SchemaProblem, syntaxCheckScript } from "../schema/script.ts";
import { changesIn } from "./changes.ts";
import type { Plan } from "./plan.ts";
import { BEFORE_DDL, located, planOf } from "./plan.ts";

/** The errors that a declaration has whether it is said in DDL or in a schema. Any other may be the plan's own fault. */
const MISTAKE =
  /does not exist$|has no (?:link or )?property|has no member|is of invalid type|cannot be applied to|^cannot cast|^invalid input/;

/** A plan for an everyday edit, with no word to the server. `after` is the outline of `files`. */
export function planEdit(before: Outline, after: Outline, files: SourceFile[], parent: string): Plan | undefined {
  const ddl = ddlBetween(before, after);
  if (!ddl) return undefined;
  const plan = planOf(ddl.text, parent);
  const locate = (message: string, byteOffset: number): Diagnostic | undefined => {
    const index = indexOfByte(plan.statement, byteOffset) - BEFORE_DDL.length;
    const place = index < 0 ? undefined : ddl.placeOf(index);
    const file = place && files[place.file];
    return file && diagnosticAt(file, place.offset, message);
  };
  const risks = ddl.dropped?.map(({ type, path, isLink }) => ({
    subject: `${type}.${path.join("@")}`,
    before: { type: { name: type }, path, isLink },
  }));
  return { ...plan, changes: changesIn(ddl.bare), edit: { locate, risks } };
}

/** What is wrong with the edit, if the server's refusal of its DDL shows that beyond doubt. */
export function mistakeIn({ edit }: Plan, { message, facts: { offset, hint } }: DatabaseError): Diagnostic | undefined {
  const diagnostic = offset !== undefined && MISTAKE.test(message) ? edit?.locate(message, offset) : undefined;
  return diagnostic && { ...diagnostic, ...(hint && { hint }) };
}

/** Throws a `SchemaProblem` if the server cannot parse these files. It takes no longer than that. */
export async function checkSyntax(connection: Connection, files: SourceFile[]): Promise<void> {
  const script = syntaxCheckScript(files);
  await connection.execute(script.text).catch((error) => {
    if (!isErrorOf(error, "query")) throw error;
    if (!error.message.includes("std::no_such_thing")) throw new SchemaProblem(located(script, error));
  });
}
