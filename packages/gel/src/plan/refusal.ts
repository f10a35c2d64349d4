import { unplaced } from "@gel-watch/engine";
import type { Diagnostic } from "@gel-watch/events";
import type { Token } from "@gel-watch/sdl";
import { nesting, quoteName, quoteText, tokenize } from "@gel-watch/sdl";
import { counted } from "@gel-watch/text";
import type { Connection, DatabaseError } from "../client/connection.ts";
import { isErrorOf, oneRow } from "../client/connection.ts";
import type { Catalog } from "../losses/catalog.ts";
import { readCatalog } from "../losses/catalog.ts";
import { atDeclaration } from "../schema/declaration.ts";
import type { SchemaFiles } from "../schema/files.ts";
import type { SchemaChange } from "./changes.ts";
import type { Plan } from "./plan.ts";
import { located } from "./plan.ts";

/** The objects for which the server refused a plan. */
interface Offenders {
  type: string;
  member?: string;
  /** A query's expression for them. Without one, they are all the objects of the type. */
  objects?: string;
  /** Set where only some of them may be at fault. */
  atMost?: boolean;
  remedy: string;
}

/** When a value breaks one of the standard constraints, given the constraint's arguments. */
const BREAKS: Record<string, (value: string, args: string) => string> = {
  min_value: (value, args) => `${value} < ${args}`,
  max_value: (value, args) => `${value} > ${args}`,
  min_ex_value: (value, args) => `${value} <= ${args}`,
  max_ex_value: (value, args) => `${value} >= ${args}`,
  min_len_value: (value, args) => `std::len(${value}) < ${args}`,
  max_len_value: (value, args) => `std::len(${value}) > ${args}`,
  regexp: (value, args) => `not std::re_test(${args}, ${value})`,
  one_of: (value, args) => `${value} not in {${args}}`,
};

/** Whether a plan that only adds could still be refused for the data that is there. */
export function mayBeRefused({ changes }: Plan): boolean {
  return changes.some(({ ddl }) => /^ALTER\b/i.test(ddl) && /\b(?:REQUIRED|CONSTRAINT|INDEX|default\s*:=)/i.test(ddl));
}

/** The server's one line, with the place in the files, how many objects stand in the way, and what to do about them. */
export async function explainRefusal(
  connection: Connection,
  error: DatabaseError,
  plan: Plan,
  files: SchemaFiles,
): Promise<Diagnostic> {
  const bare = located(plan.file ?? { locate: unplaced }, error);
  if (error.facts.kind !== "data") return bare;
  const offenders = findOffenders(error, plan.changes, await readCatalog(connection));
  if (!offenders)
    return {
      ...bare,
      message: `${error.message}. The stored data does not allow this change: mend the data, and save again.`,
    };

  const { type, member, objects, remedy } = offenders;
  const exact = objects === undefined ? undefined : await count(connection, objects);
  const found = exact || (await count(connection, quoteName(type)));
  const atMost = offenders.atMost || (objects !== undefined && !exact);
  const number = found ? `${atMost ? "Up to " : ""}${counted(found, "object")}` : "Objects";
  const message = `${error.message.replace(/\.$/, "")}. ${number} of ${type} ${found === 1 ? "stands" : "stand"} in the way. ${remedy}`;
  return plan.file ? { ...bare, message } : atDeclaration(files.schema, message, type, member);
}

/** `undefined` where the query does not fit the schema as it still is, as when the plan also renames. */
function count(connection: Connection, objects: string): Promise<number | undefined> {
  return oneRow<number>(connection, `select std::count(${objects})`).catch((error) => {
    if (!isErrorOf(error, "query", "data")) throw error;
    return undefined;
  });
}

function findOffenders(
  { message, facts }: DatabaseError,
  changes: SchemaChange[],
  catalog: Catalog,
): Offenders | undefined {
  const text = `${message}\n${facts.details}`;
  const [, namedMember, namedType] = /(?:(?:property|link) '([^']+)' of )?object type '([^']+)'/.exec(text) ?? [];
  // The server may name a subtype, or no type at all. The plan says where the change is.
  const culprit = (pattern: RegExp): { type?: string; member?: string; ddl: string } => {
    const fitting = changes.filter(
      ({ ddl, subject }) => pattern.test(ddl) && (!namedMember || subject.endsWith(`.${namedMember}`)),
    );
    const change =
      fitting.find(({ subject }) => namedType && subject.split(".")[0] === namedType) ??
      (fitting.length === 1 ? fitting[0] : undefined);
    const [type = namedType, member = namedMember] = change?.subject ? change.subject.split(/[.@]/) : [];
    return { type, member, ddl: change?.ddl ?? "" };
  };

  if (/^missing value for required/.test(message)) {
    const { type, member } = culprit(/\bREQUIRED\b/i);
    if (!type || !member) return undefined;
    const exists = [...catalog.values()].some(
      ({ name, properties, links }) => name === type && [...properties, ...links].some((each) => each.name === member),
    );
    // Each object has a value, but Gel drops the property where it was and makes it anew in the base type.
    if (
      exists &&
      changes.some(({ subject, ddl }) => subject.endsWith(`.${member}`) && /\bCREATE REQUIRED\b/i.test(ddl))
    ) {
      const remedy = `Gel would drop ${member} and make it anew. To move it with its values, first declare it in the new base type as well, and mark the old one overloaded.`;
      return { type, member, remedy };
    }
    const objects = exists ? `${quoteName(type)} filter not exists .${quoteName(member)}` : undefined;
    const remedy = exists
      ? `Give ${member} a value in each, and save again.`
      : `Give ${member} a default, or add it as optional, fill it in, and then make it required.`;
    return { type, member, objects, remedy };
  }

  const [, enumName, label] = /^invalid input value for enum '([^']+)': "(.*)"$/s.exec(message) ?? [];
  for (const { name: type, properties, abstract } of catalog.values()) {
    const member = properties.find(({ target_name, computed }) => target_name === enumName && !computed)?.name;
    if (!member || abstract || label === undefined) continue;
    const objects = `${quoteName(type)} filter ${quoteText(label)} in <std::str>.${quoteName(member)}`;
    return { type, member, objects, remedy: `Give ${member} another value in each, and save again.` };
  }

  const violates = /violate|constraint/.test(text);
  const { type, member, ddl } = culprit(
    violates ? /\bCREATE (?:DELEGATED )?CONSTRAINT\b/i : /\bSET (?:TYPE|ABSTRACT)\b/i,
  );
  if (!type) return undefined;
  const remedy = "Change or delete those that do not fit, and save again.";
  if (!member) return { type, remedy, atMost: !/SET ABSTRACT/i.test(ddl) };
  const exact = violates ? breakers(type, member, ddl) : undefined;
  return {
    type,
    member,
    objects: exact ?? `${quoteName(type)} filter exists .${quoteName(member)}`,
    atMost: !exact,
    remedy,
  };
}

/** The objects that break the constraint which this DDL creates, if it is a standard one on the plain value. */
function breakers(type: string, member: string, ddl: string): string | undefined {
  const [head = "", name = ""] = /^.*?\bCONSTRAINT std::(\w+)/is.exec(ddl) ?? [];
  const tokens = tokenize(ddl).filter(({ start }) => start >= head.length);
  let depth = 0;
  const closes = (token: Token): boolean => {
    depth += nesting(token);
    return depth === 0;
  };
  const last = tokens[0]?.text === "(" ? tokens.findIndex(closes) : -1;
  if (/^(?:on|except)$/i.test(tokens[last + 1]?.text ?? "")) return undefined;
  const [objects, value] = [quoteName(type), `.${quoteName(member)}`];
  if (name === "exclusive") {
    return `(select (group ${objects} using value := ${value} by value) filter std::count(.elements) > 1 and exists .key.value).elements`;
  }
  const condition =
    Object.hasOwn(BREAKS, name) && BREAKS[name]?.(value, ddl.slice(tokens[0]?.end, tokens[last]?.start));
  return condition ? `${objects} filter std::any(${condition})` : undefined;
}
