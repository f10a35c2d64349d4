import type { Token } from "./tokens.ts";
import { nesting, tokenize, unquoted } from "./tokens.ts";

type DeclarationKind =
  | "module"
  | "type"
  | "scalar"
  /** A property or a link. */
  | "pointer"
  /** Such as `default := 0`, `on target delete allow` or `using (…)`. */
  | "field"
  | "constraint"
  | "index"
  | "annotation"
  | "access policy"
  | "trigger"
  | "rewrite"
  /** An alias, a global, a function, or anything else that is known only by its text. */
  | "other";

export interface Declaration {
  kind: DeclarationKind;
  /** Without its module. Where it has none, as an index, what it says stands for one. Empty for `using extension` and the like. */
  name: string;
  module: string;
  /** The words before the name or the keyword, in lower case, such as `required` and `link`. */
  qualifiers: string[];
  /** All that comes before the body. */
  head: Token[];
  /** The end of the head, after the name. */
  rest: Token[];
  body: Declaration[];
  /** The same for two declarations that differ only in layout and comments. */
  spelling: string;
  /** The index of its file, and that file's text. */
  file: number;
  text: string;
}

type Heading = Pick<Declaration, "kind" | "name" | "qualifiers" | "rest">;

const QUALIFIER = /^(?:abstract|inheritable|overloaded|required|optional|single|multi|delegated|deferred)$/;
const FIELD = /^(?:default|readonly|errmessage)$/;
const AFTER_NAME = /^(?::|->|:=)$/;
const OTHER_KEYWORD = /^(?:alias|global|function|permission|link|property|constraint|annotation|index)$/;

/**
 * What the modules of a schema's files declare, and the modules themselves. It does not check the syntax: what it does not
 * know has the kind "other". Throws a `TokenError`.
 */
export function readDeclarations(texts: string[]): Declaration[] {
  const withinModules = (declaration: Declaration): Declaration[] =>
    declaration.kind === "module"
      ? [{ ...declaration, body: [], spelling: "" }, ...declaration.body.flatMap(withinModules)]
      : [declaration];
  return texts.flatMap(readFile).flatMap(withinModules);
}

export function spell(tokens: Token[]): string {
  return tokens.map(({ text }) => text).join(" ");
}

/** The last word of its name. */
export function nameToken({ head, rest }: Declaration): Token | undefined {
  return head.at(-rest.length - 1);
}

export function isComputed({ rest, body }: Declaration): boolean {
  return rest[0]?.text === ":=" || body.some(({ kind, name }) => kind === "field" && name === "using");
}

function readFile(text: string, file: number): Declaration[] {
  const tokens = tokenize(text);
  let at = 0;

  function readBlock(parent?: Declaration): Declaration[] {
    const block: Declaration[] = [];
    while (at < tokens.length && tokens[at]?.text !== "}") {
      if (tokens[at]?.text === ";") at++;
      else block.push(readOne(parent));
    }
    return block;
  }

  function readOne(parent?: Declaration): Declaration {
    const head = readHead();
    const isTop = !parent || parent.kind === "module";
    const heading = isTop ? topHeading(head, parent?.name) : { module: parent.module, ...memberHeading(head, parent) };
    const declaration: Declaration = { ...heading, head, body: [], spelling: spell(head), file, text };
    if (tokens[at]?.text !== "{") return declaration;
    at++;
    declaration.body = readBlock(declaration);
    at++;
    if (declaration.body.length > 0)
      declaration.spelling += ` { ${declaration.body.map(({ spelling }) => spelling).join(" ; ")} }`;
    return declaration;
  }

  /** After `:=`, braces are part of an expression. */
  function readHead(): Token[] {
    const start = at;
    let [depth, isExpression] = [0, false];
    for (let token = tokens[at]; token; token = tokens[++at]) {
      if (depth === 0 && (token.text === ";" || token.text === "}" || (token.text === "{" && !isExpression))) break;
      isExpression ||= depth === 0 && token.text === ":=";
      depth += nesting(token);
    }
    return tokens.slice(start, at);
  }

  return readBlock();
}

function topHeading(head: Token[], module?: string): Heading & { module: string } {
  const words = head.map(({ text }) => text.toLowerCase());
  const keywordAt = words.findIndex((word) => !QUALIFIER.test(word));
  const keyword = words[keywordAt] ?? "";
  const qualifiers = words.slice(0, keywordAt);
  const kind = keyword === "module" || keyword === "type" || keyword === "scalar" ? keyword : "other";
  if (kind === "other" && !OTHER_KEYWORD.test(keyword)) return { kind, name: "", module: "", qualifiers, rest: head };

  const path = module === undefined ? [] : [module];
  let end = keywordAt + (kind === "scalar" ? 1 : 0);
  do {
    path.push(unquoted(head[end + 1]?.text ?? ""));
    end += 2;
  } while (words[end] === "::");
  const name = kind === "module" ? path.join("::") : (path.pop() ?? "");
  return { kind, name, module: path.join("::"), qualifiers, rest: head.slice(end) };
}

function memberHeading(head: Token[], parent: Declaration): Heading {
  const words = head.map(({ text }) => text.toLowerCase());
  // No keyword here is reserved, so `required index: int16` declares a property.
  const isName = (at: number): boolean => AFTER_NAME.test(words[at + 1] ?? "");
  const start = words.findIndex((word, at) => isName(at) || !QUALIFIER.test(word));
  const keyword = isName(start) ? "" : (words[start] ?? "");
  const named = (kind: DeclarationKind, at: number, qualifiers = words.slice(0, start)): Heading => ({
    kind,
    name: unquoted(head[at]?.text ?? ""),
    qualifiers,
    rest: head.slice(at + 1),
  });
  const unnamed = (kind: DeclarationKind, name: string): Heading => ({ ...named(kind, start), name });

  switch (keyword) {
    case "link":
    case "property":
      return named("pointer", start + 1, words.slice(0, start + 1));
    case "constraint":
    case "index":
      return unnamed(keyword, spell(head.slice(start + 1)));
    case "annotation":
      return unnamed(keyword, spell(head.slice(start + 1, words.indexOf(":="))));
    case "rewrite":
      return unnamed(keyword, words.slice(start + 1, words.indexOf("using")).join(" "));
    case "trigger":
      return named(keyword, start + 1);
    case "access":
      return named("access policy", start + 2);
    case "on":
      return unnamed("field", words.slice(0, 3).join(" "));
    case "using":
      return unnamed("field", keyword);
  }
  // Only a type has computeds with no keyword.
  if (parent.kind !== "type" && words[1] === ":=")
    return FIELD.test(words[0] ?? "") ? named("field", 0) : unnamed("other", spell(head));
  const isPointer = start >= 0 && (isName(start) || (words[start + 1] ?? "extending") === "extending");
  return isPointer ? named("pointer", start) : unnamed("other", spell(head));
}
