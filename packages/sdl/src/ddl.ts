import type { Declaration } from "./declarations.ts";
import { isComputed, nameToken } from "./declarations.ts";
import { isExtensionIndex } from "./doubts.ts";
import { stepsBetween } from "./edit.ts";
import type { EditStep } from "./edit-step.ts";
import type { Outline } from "./outline.ts";
import { quoteName } from "./quote.ts";
import type { Token } from "./tokens.ts";

/** A place in one of the new schema's files. */
interface SchemaPlace {
  file: number;
  offset: number;
}

/** The DDL for an edit. */
export interface EditDdl {
  /** A statement for each step. Types and expressions are in the schema's own words. */
  text: string;
  /** The same without `WITH MODULE`, which only tells the server what a name means. */
  bare: string;
  /** The values that it drops, in a type and its subtypes. Missing where it may lose more than that, as when it drops a type. */
  dropped?: { type: string; path: string[]; isLink: boolean }[];
  /** Where the schema says what `text` has at this index. `undefined` for all but a declaration that is being created. */
  placeOf(index: number): SchemaPlace | undefined;
}

/** Some DDL. A `copy` is the text that the file has at `from`, and anything else only stands for that. */
type Piece = { text: string; from?: SchemaPlace; isCopy?: true };

/** The DDL from one schema to another, or `undefined` if the server has to plan it. */
export function ddlBetween(before: Outline, after: Outline): EditDdl | undefined {
  const steps = stepsBetween(before, after);
  if (!steps) return undefined;
  const statements = steps.map((step) => statementFor(step, step.action === "drop" ? before : after));
  const pieces = steps.flatMap(({ subject: { kind, module } }, at) => [
    { text: kind === "module" || module === "default" ? "" : `WITH MODULE ${quotedPath(module)} ` },
    ...(statements[at] ?? []),
  ]);
  const joined = (all: Piece[]): string => all.map(({ text }) => text).join("");
  return {
    text: joined(pieces),
    bare: joined(statements.flat()),
    dropped: droppedBy(steps, before),
    placeOf(index) {
      let start = 0;
      for (const { text, from, isCopy } of pieces) {
        if (index < start + text.length) return from && { ...from, offset: from.offset + (isCopy ? index - start : 0) };
        start += text.length;
      }
      return undefined;
    },
  };
}

function droppedBy(steps: EditStep[], before: Outline): EditDdl["dropped"] {
  if (steps.some(({ action }) => action === "convert")) return undefined;
  const drops = steps.filter(({ action }) => action === "drop");
  if (drops.some(({ subject, within }) => within.length === 0 || isExtensionIndex(subject))) return undefined;
  return drops.flatMap(({ subject, within: [type, ...links] }) => {
    const chain = [...links, subject];
    if (subject.kind !== "pointer" || chain.some(isComputed)) return [];
    return {
      type: `${type?.module}::${type?.name}`,
      path: chain.map(({ name }) => name),
      isLink: before.isLink(subject),
    };
  });
}

function statementFor(step: EditStep, schema: Outline): Piece[] {
  const { within } = step;
  return [
    { text: within.map((outer) => `ALTER ${titleOf(outer, schema)} { `).join("") },
    ...(step.action === "create" ? creation(step.subject, schema) : [{ text: alteration(step, schema) }]),
    { text: `${" };".repeat(within.length)}\n` },
  ];
}

function alteration(step: EditStep, schema: Outline): string {
  const { subject } = step;
  const title = titleOf(subject, schema);
  switch (step.action) {
    case "extend enum":
      return `ALTER ${title} ${excerpt(subject, subject.rest)};`;
    case "add bases": {
      // After `BEFORE`, a name without its module is an internal error of the server.
      const [next] = step.next === undefined ? [] : schema.named(step.next);
      return `ALTER ${title} EXTENDING ${step.bases.join(", ")} ${next ? `BEFORE ${fullName(next)}` : "LAST"};`;
    }
    case "convert": {
      // This is the expression that dev mode gives when the server asks for one.
      const type = excerpt(subject, subject.rest.slice(1));
      return `ALTER ${title} { SET TYPE ${type} USING (<${type}>.${nameAsWritten(subject)}); };`;
    }
    case "make required":
      return `ALTER ${title} { SET REQUIRED; };`;
    case "make optional":
      return `ALTER ${title} { ${subject.qualifiers.includes("optional") ? "SET OPTIONAL" : "RESET OPTIONALITY"}; };`;
    default:
      return subject.kind === "field" ? `RESET ${subject.name};` : `DROP ${title};`;
  }
}

function creation(declaration: Declaration, schema: Outline): Piece[] {
  const { kind, name, qualifiers, head, rest, body, file } = declaration;
  if (kind === "module") return [{ text: `CREATE MODULE ${quotedPath(name)} IF NOT EXISTS;` }];
  const from = (tokens: Token[]): SchemaPlace => ({ file, offset: tokens[0]?.start ?? 0 });
  const copy = (tokens: Token[]): Piece => ({ text: excerpt(declaration, tokens), from: from(tokens), isCopy: true });
  const said = (text: string): Piece => ({ text, from: from(head) });
  if (kind === "field") return [said(rest[0]?.text === ":=" ? "SET " : ""), copy(head), said(";")];

  const words = qualifiers.filter((word) => word !== "link" && word !== "property");
  const isNamed =
    kind === "type" || kind === "scalar" || kind === "pointer" || /^(?:access policy|trigger)$/.test(kind);
  const keywords = ["CREATE", ...words.map((word) => word.toUpperCase())].join(" ");
  const gap = rest.length === 0 || rest[0]?.text === ":" ? "" : " ";
  const members = body.flatMap((member) => [...creation(member, schema), said(" ")]);
  return [
    said(`${keywords} ${isNamed ? titleOf(declaration, schema) : kind.toUpperCase()}${gap}`),
    copy(rest),
    ...(members.length > 0 ? [said(" { "), ...members, said("}")] : []),
    said(";"),
  ];
}

function fullName(declaration: Declaration): string {
  return `${quotedPath(declaration.module)}::${nameAsWritten(declaration)}`;
}

/** What DDL calls a declaration, such as `TYPE default::User` or `INDEX on (.name)`. */
function titleOf(declaration: Declaration, schema: Outline): string {
  const { kind, name, rest } = declaration;
  switch (kind) {
    case "type":
    case "scalar":
      return `${kind === "scalar" ? "SCALAR " : ""}TYPE ${fullName(declaration)}`;
    case "pointer":
      return `${schema.isLink(declaration) ? "LINK" : "PROPERTY"} ${nameAsWritten(declaration)}`;
    case "access policy":
    case "trigger":
      return `${kind.toUpperCase()} ${nameAsWritten(declaration)}`;
    case "constraint":
    case "index":
      return `${kind.toUpperCase()} ${excerpt(declaration, rest)}`;
    default:
      return `${kind.toUpperCase()} ${name}`;
  }
}

function nameAsWritten(declaration: Declaration): string {
  return nameToken(declaration)?.text ?? "";
}

/** A module's name may be a reserved word. */
function quotedPath(module: string): string {
  return module === "default" ? module : quoteName(module);
}

function excerpt({ text }: Declaration, tokens: Token[]): string {
  return text.slice(tokens[0]?.start, tokens.at(-1)?.end ?? 0);
}
