import { nearest, quote } from "@gel-watch/problems";
import type * as z from "zod/mini";
import type { Findings, KeyPath } from "./findings.ts";
import type { Field, Fields, Values } from "./schema.ts";
import { DEBOUNCE_FIELDS, RULE_FIELDS, SCRIPT, SETTING_FIELDS } from "./schema.ts";
import type { Table } from "./syntax.ts";
import { isTable } from "./syntax.ts";

/** Checks one value. A wrong one is reported and comes back as `undefined`. */
export function readValue<Schema extends z.ZodMiniType>(
  findings: Findings,
  path: KeyPath,
  value: unknown,
  field: Field<Schema>,
  key = String(path.at(-1)),
): z.output<Schema> | undefined {
  const { schema } = field;
  const result = schema.safeParse(value);
  const isScript = (field as Field) === SCRIPT;
  if (isScript && typeof value === "string") warnOfNoBreakSpace(findings, path, value);
  if (result.success) return result.data;
  if (isScript && Array.isArray(value)) {
    const remedy = 'Join the commands with &&, as in "first && second", or put them in a script file.';
    findings.error(path, `${quote(key)} must be one string, not a list`, remedy);
  } else if (JSON.stringify(value, (_, item) => (typeof item === "bigint" ? 0 : item)).includes("\\u0000")) {
    findings.error(path, `${quote(key)} holds a NUL character`, "Remove it: no command or path can carry one.");
  } else {
    const spelled = /^[\w.-]+$/.test(key) ? key : JSON.stringify(key);
    const bare = withoutQuotes(value);
    const remedy =
      bare !== undefined && schema.safeParse(bare).success
        ? `Remove the quotes: ${spelled} = ${bare}`
        : `For example: ${spelled} = ${field.example}`;
    findings.error(path, `${quote(key)} must be ${field.expected}`, remedy);
  }
  return undefined;
}

/** The number or the boolean that a string spells, if it does. */
function withoutQuotes(value: unknown): number | boolean | undefined {
  return typeof value === "string" && /^(?:true|false|0|[1-9]\d*)$/.test(value) ? JSON.parse(value) : undefined;
}

/** A command that was copied from a web page can look right and still be "not found". */
function warnOfNoBreakSpace(findings: Findings, path: KeyPath, script: string): void {
  if (!/[\u00a0\u202f]/.test(script.replace(/"[^"]*"|'[^']*'|#.*/g, ""))) return;
  const message = "this script holds a no-break space, which the shell takes for a part of a word";
  findings.warn(path, message, "Type its spaces again, or put quotes around the text that needs it.");
}

/** Checks each key of a table by itself, so that one wrong value does not hide the next. */
export function readFields<F extends Fields>(findings: Findings, path: KeyPath, table: Table, fields: F): Values<F> {
  const values: Table = {};
  for (const [key, value] of Object.entries(table)) {
    const field = Object.hasOwn(fields, key) ? fields[key] : undefined;
    if (field) values[key] = readValue(findings, [...path, key], value, field);
    else if (!findings.hasEnoughWarnings && !warnIfMisplaced(findings, [...path, key])) {
      const known = Object.keys(fields).filter((name) => !/^deboun?cer/.test(name));
      const message = `unknown key ${quote(key)} is ignored; did you mean "${nearest(key, known)}"?`;
      findings.warn([...path, key], message, `The keys here are ${known.join(", ")}.`);
    }
  }
  return values as Values<F>;
}

/** Warns of one of our keys in a table where it has no effect. Returns whether it was one. */
export function warnIfMisplaced(findings: Findings, path: KeyPath): boolean {
  const key = String(path.at(-1));
  const home = Object.hasOwn(SETTING_FIELDS, key)
    ? "[project.gel-watch]"
    : Object.hasOwn(RULE_FIELDS, key) && "a [[watch]] rule";
  if (home) findings.warn(path, `${quote(key)} is ignored here; it belongs in ${home}`, `Move it into ${home}.`);
  return home !== false;
}

/** The table at `path`. One that is absent counts as empty; anything else is reported. */
export function readTable(findings: Findings, path: KeyPath, value: unknown): Table {
  if (isTable(value)) return value;
  if (value !== undefined) {
    const name = path.join(".");
    findings.error(
      path,
      `${quote(name)} must be a table`,
      `Write [${name}] on a line, and its keys below that.`,
      "key",
    );
  }
  return {};
}

/** The debounce delay, under whichever spelling. Spellings that disagree are reported. */
export function readDebounce(
  findings: Findings,
  path: KeyPath,
  values: Values<typeof DEBOUNCE_FIELDS>,
): number | undefined {
  const spellings = Object.keys(DEBOUNCE_FIELDS) as (keyof typeof DEBOUNCE_FIELDS)[];
  const [first, ...others] = spellings.filter((key) => values[key] !== undefined);
  if (first === undefined) return undefined;
  for (const other of others.filter((key) => values[key] !== values[first])) {
    findings.error([...path, other], `"${other}" and "${first}" are one setting, with two values`, "Keep one.", "key");
  }
  return values[first];
}
