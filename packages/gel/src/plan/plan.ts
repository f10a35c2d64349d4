import type { Diagnostic } from "@gel-watch/events";
import { quoteName, tokenize } from "@gel-watch/sdl";
import type { Connection, DatabaseError } from "../client/connection.ts";
import { isErrorOf, oneRow } from "../client/connection.ts";
import type { Risk } from "../losses/risks.ts";
import type { Progress } from "../progress.ts";
import type { SourceFile } from "../schema/files.ts";
import type { ServerScript } from "../schema/script.ts";
import { fileScript, SchemaProblem, startMigrationScript } from "../schema/script.ts";
import type { SchemaChange } from "./changes.ts";
import { changesIn } from "./changes.ts";

/** One migration, before it is applied. */
export interface Plan {
  /** The `CREATE MIGRATION` statement. */
  statement: string;
  /** The head that it follows. */
  parent: string;
  changes: SchemaChange[];
  /** Set where it comes from a migration file. */
  file?: ServerScript;
  /** Set where it comes from the edit. */
  edit?: {
    /** An error's place, if that is in a declaration that the edit has added. */
    locate(message: string, byteOffset: number): Diagnostic | undefined;
    /** All that it may lose, where the edit shows that. */
    risks: Risk[] | undefined;
  };
}

export interface SchemaPlan {
  plan: Plan;
  /** The server's check that the plan leads to the schema. Throws a `SchemaProblem`. It needs the connection to be open. */
  check(): Promise<void>;
}

/** `DESCRIBE CURRENT MIGRATION AS JSON`. */
interface Description {
  complete: boolean;
  confirmed: string[];
  proposed: { statements: { text: string }[]; required_user_input: ExpressionRequest[] } | null;
}

/** The server asks for an expression that fills, converts or narrows the stored values. */
interface ExpressionRequest {
  placeholder: string;
  type?: string;
  pointer_name?: string;
  new_type?: string;
  old_type_is_object?: boolean;
  new_type_is_object?: boolean;
}

export const BEFORE_DDL = "CREATE MIGRATION {\nSET generated_by := schema::MigrationGeneratedBy.DevMode;\n";
/** `gel dump`, ours or a hook's, would wait for the end of a transaction that may write. */
const START_READING = "START TRANSACTION ISOLATION SERIALIZABLE, READ ONLY";
const DESCRIBE = "DESCRIBE CURRENT MIGRATION AS JSON";
const UNRESOLVED =
  "Gel cannot work out this migration by itself. Make the change in smaller steps, or answer the questions of `gel migration create`.";

export function planOfFile(file: SourceFile, parent: string): Plan {
  const script = fileScript(file);
  return { statement: script.text, parent, changes: changesIn(file.text), file: script };
}

/**
 * Plans what `gel migrate --dev-mode` would apply. Nothing is changed and nothing is locked, and the connection is left
 * in a transaction, for the caller to end. Throws a `SchemaProblem`.
 */
export async function planSchema(
  connection: Connection,
  files: SourceFile[],
  parent: string,
  progress: Progress,
): Promise<SchemaPlan> {
  const script = startMigrationScript(files);
  await connection.execute(START_READING);
  const warnings = await progress.step("compiling the schema", connection.execute(script.text)).catch((error) => {
    if (!isErrorOf(error, "query", "data", "other")) throw error;
    if (error.facts.details) progress.say(error.facts.details);
    throw new SchemaProblem(located(script, error));
  });
  for (const warning of warnings) progress.say(`warning: ${warning}`);

  const comparing = "comparing it with the database";
  if (!(await progress.step(comparing, tryAll(connection, ["POPULATE MIGRATION"])))) {
    const ddl = await progress.step(comparing, answerProposals(connection));
    return { plan: planOf(ddl, parent), check: async () => {} };
  }
  return {
    plan: planOf(await oneRow<string>(connection, "DESCRIBE CURRENT MIGRATION AS DDL"), parent),
    async check() {
      if (!(await oneRow<Description>(connection, DESCRIBE)).complete) throw new SchemaProblem(UNRESOLVED);
    },
  };
}

/** Whether the branch has just this schema, by the server's full comparison. It leaves the connection as `planSchema` does. */
export async function hasSchema(connection: Connection, texts: string[]): Promise<boolean> {
  await connection.execute(START_READING);
  try {
    await connection.execute(startMigrationScript(texts.map((text) => ({ name: "", path: "", text }))).text);
    return (await oneRow<Description>(connection, DESCRIBE)).complete;
  } catch (error) {
    if (!isErrorOf(error, "query", "data", "other")) throw error;
    return false;
  }
}

export function planOf(ddl: string, parent: string): Plan {
  return { statement: `${BEFORE_DDL}${ddl}\n}`, parent, changes: changesIn(ddl) };
}

export function located(
  script: Pick<ServerScript, "locate">,
  { message, facts: { offset, hint } }: DatabaseError,
): Diagnostic {
  return { ...script.locate(message, offset), ...(hint && { hint }) };
}

/** Returns whether the server took them all. If not, the connection is as it was, with the schema still compiled. */
export async function tryAll(connection: Connection, statements: string[]): Promise<boolean> {
  await connection.execute("DECLARE SAVEPOINT attempt");
  try {
    for (const statement of statements) await connection.execute(statement);
    return true;
  } catch (error) {
    if (!isErrorOf(error, "query")) throw error;
    await connection.execute("ROLLBACK TO SAVEPOINT attempt");
    return false;
  }
}

/**
 * Where the server wants expressions, its proposals are taken one by one until it says that the plan is complete.
 * They can go round in a circle, dropping a type and making it again without end. One that comes a third time shows that.
 */
async function answerProposals(connection: Connection): Promise<string> {
  const seen: string[] = [];
  for (;;) {
    const { complete, confirmed, proposed } = await oneRow<Description>(connection, DESCRIBE);
    if (complete) return confirmed.join("\n");
    if (!proposed) throw new SchemaProblem(UNRESOLVED);
    const statements = proposed.statements.map(({ text }) => withAnswers(text, proposed.required_user_input));
    const proposal = statements.join();
    if (seen.filter((each) => each === proposal).length === 2) throw new SchemaProblem(UNRESOLVED);
    seen.push(proposal);
    if (!(await tryAll(connection, statements))) await connection.execute("ALTER CURRENT MIGRATION REJECT PROPOSED");
  }
}

function withAnswers(statement: string, questions: ExpressionRequest[]): string {
  return tokenize(statement).reduceRight((text, token) => {
    const question = questions.find(({ placeholder }) => token.text === `\\(${placeholder})`);
    return question ? text.slice(0, token.start) + answer(question) + text.slice(token.end) : text;
  }, statement);
}

/** The expression that dev mode uses. The server has quoted the types' names, but not the pointer's. */
function answer({
  placeholder,
  type,
  pointer_name,
  new_type,
  old_type_is_object,
  new_type_is_object,
}: ExpressionRequest): string {
  const value = pointer_name && `.${quoteName(pointer_name)}`;
  if (placeholder.startsWith("fill_expr") && type) return `<${type}>{}`;
  if (placeholder.startsWith("conv_expr") && value) return `(SELECT ${value} LIMIT 1)`;
  if (placeholder.startsWith("cast_expr") && value && new_type && old_type_is_object === new_type_is_object) {
    return new_type_is_object ? `${value}[IS ${new_type}]` : `<${new_type}>${value}`;
  }
  throw new SchemaProblem(UNRESOLVED);
}
