import type { Token } from "@gel-watch/sdl";
import { nesting, tokenize, unquoted } from "@gel-watch/sdl";

/** One step of a migration's DDL. */
export interface SchemaChange {
  /** Such as `+ User.email`. */
  summary: string;
  /** The step, inside the `ALTER`s that lead to it. */
  ddl: string;
  /** Where it begins in the text that it was read from. */
  offset: number;
  /** The type, property or link that it is about, such as `default::User.email`. */
  subject: string;
  /** Whether all that it does is to create something. */
  adds: boolean;
  drops: boolean;
  /** Whether its words alone show that every stored value stays as it is. */
  keepsData: boolean;
  /** Whether it is a query, or DDL with an expression that fills or converts what is stored. No comparison of schemas finds those. */
  runsOnData: boolean;
}

/** What comes between the verb and the name. */
const QUALIFIER =
  /^(?:abstract|applied|required|optional|single|multi|scalar|access|deferred|inheritable|delegated|final)$/i;
const SIGNS: Record<string, string> = { create: "+", drop: "−" };
/** What holds no data, so that it can be altered or dropped freely. An extension's index can hold embeddings. */
const HOLDS_NOTHING =
  /^(?:(?:delegated |inheritable )?(?:constraint|annotation|access policy|trigger|rewrite|function|alias|global) |index on\b)/;
/** The steps within a type, a property or a link that leave its values alone. */
const KEEPS_VALUES =
  /^(?:rename to |(?:re)?set (?:default|readonly|multi|optional|optionality)\b|(?:reset )?on (?:target|source) delete\b)/;
const LONGEST_DETAIL = 60;

/** Where a statement stands: inside which `ALTER`s. */
interface Scope {
  subject: string;
  /** What is altered below the subject, such as a constraint. */
  inner: string[];
  heads: string[];
}

/** The steps of some DDL, or of the `CREATE MIGRATION` that holds it. */
export function changesIn(ddl: string): SchemaChange[] {
  const source = (tokens: Token[]): string => ddl.slice(tokens[0]?.start, tokens.at(-1)?.end ?? 0);
  const brief = (tokens: Token[]): string => {
    const text = source(tokens)
      .replace(/\s+/g, " ")
      .replace(/\b(?:default|std)::/g, "");
    const words = text.replace(/^(?:[A-Z]+\b ?)+/, (keywords) => keywords.toLowerCase());
    return words.length > LONGEST_DETAIL ? `${words.slice(0, LONGEST_DETAIL - 1)}…` : words;
  };

  function read(tokens: Token[], scope: Scope): SchemaChange[] {
    return statementsIn(tokens).flatMap((statement) => {
      const verb = statement[0]?.text.toLowerCase() ?? "";
      const { head, body } = splitBlock(statement);
      if (!/^(?:create|alter|drop)$/.test(verb) || /^(?:owned|extending)$/i.test(head[1]?.text ?? "")) {
        const isTopLevel = scope.heads.length === 0 && scope.subject === "";
        // `SET message` and the like describe the migration itself.
        if (isTopLevel && verb === "set") return [];
        const step = change(statement, scope, "~", brief(statement));
        return isTopLevel ? { ...step, keepsData: false, runsOnData: true } : step;
      }
      const { kind, name, rest } = readObject(head.slice(1));
      if (kind === "migration") return read(body ?? [], scope);
      const inside = enter(scope, kind, name, () => brief(head.slice(1)));
      if (verb !== "alter") return change(statement, inside, SIGNS[verb] ?? "~");
      if (body && (rest.length === 0 || inside.inner.length > 0 || kind === "function")) {
        return read(body, { ...inside, heads: [...scope.heads, source(head)] });
      }
      const step = change(statement, inside, "~", brief([...rest, ...statement.slice(head.length)]));
      return body ? { ...step, keepsData: false } : step;
    });
  }

  function change(statement: Token[], { subject, inner, heads }: Scope, sign: string, detail = ""): SchemaChange {
    const parts = [subject.replace(/^default::/, ""), ...inner, detail].filter(Boolean);
    const wrapped = heads.reduceRight((text, head) => `${head} { ${text} };`, `${source(statement)};`);
    const runsOnData = hasDataExpression(statement);
    const isHarmless = HOLDS_NOTHING.test(inner[0] ?? "") || (inner.length === 0 && KEEPS_VALUES.test(detail));
    return {
      summary: `${sign} ${parts.join(": ")}`,
      ddl: wrapped,
      offset: statement[0]?.start ?? 0,
      subject,
      adds: sign === "+",
      drops: sign === "−",
      keepsData: sign === "+" || (isHarmless && !runsOnData),
      runsOnData,
    };
  }

  return read(tokenize(ddl), { subject: "", inner: [], heads: [] });
}

/** Such as `SET TYPE … USING` and `SET REQUIRED USING`. A computed's or a policy's `USING` follows neither. */
function hasDataExpression(statement: Token[]): boolean {
  const words = statement.map(({ text }) => (/^["'`$]|^[rb]+["']/.test(text) ? "?" : text)).join(" ");
  return /\b(?:set (?:type|required|single)|reset (?:type|cardinality|optionality))\b[^;{}]* using\b/i.test(words);
}

function enter(scope: Scope, kind: string, name: string, describe: () => string): Scope {
  const { subject, inner } = scope;
  if (subject === "" && inner.length === 0 && kind === "type") return { ...scope, subject: name };
  if (subject === "" || inner.length > 0 || (kind !== "property" && kind !== "link")) {
    return { ...scope, inner: [...inner, describe()] };
  }
  return { ...scope, subject: `${subject}${scope.heads.length > 1 ? "@" : "."}${name}` };
}

function readObject(tokens: Token[]): { kind: string; name: string; rest: Token[] } {
  let at = tokens.findIndex(({ text }) => !QUALIFIER.test(text));
  const kind = tokens[at]?.text.toLowerCase() ?? "";
  const parts = [tokens[++at]];
  while (tokens[at + 1]?.text === "::") {
    at += 2;
    parts.push(tokens[at]);
  }
  return { kind, name: parts.map((part) => unquoted(part?.text ?? "")).join("::"), rest: tokens.slice(at + 1) };
}

function statementsIn(tokens: Token[]): Token[][] {
  const statements: Token[][] = [[]];
  let depth = 0;
  for (const token of tokens) {
    depth += nesting(token);
    if (depth === 0 && token.text === ";") statements.push([]);
    else statements.at(-1)?.push(token);
  }
  return statements.filter((statement) => statement.length > 0);
}

/** A statement's words, and what is in the braces that end it. */
function splitBlock(statement: Token[]): { head: Token[]; body?: Token[] } {
  if (statement.at(-1)?.text !== "}") return { head: statement };
  let depth = 0;
  const opening = statement.findLastIndex((token) => {
    depth += nesting(token);
    return depth === 0;
  });
  return { head: statement.slice(0, opening), body: statement.slice(opening + 1, -1) };
}
