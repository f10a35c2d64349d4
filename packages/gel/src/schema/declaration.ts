import { unplaced } from "@gel-watch/engine";
import type { Diagnostic } from "@gel-watch/events";
import { nesting, unquoted } from "../edgeql/tokens.ts";
import type { SourceFile } from "./files.ts";
import { diagnosticAt } from "./files.ts";
import { tokensOf } from "./script.ts";

const AFTER_MEMBER_NAME = /^(?::|->|\{|extending)$/i;

/** A diagnostic at the declaration of a type, or of its property or link. The server gives no place for an error in data. */
export function atDeclaration(files: SourceFile[], message: string, type: string, member?: string): Diagnostic {
  const declared = files.flatMap((file) => declarations(file).map((each) => ({ file, ...each })));
  const find = (name: string): (typeof declared)[number] | undefined => declared.find((each) => each.name === name);
  const found = find(`${type}.${member}`) ?? find(type);
  return found ? diagnosticAt(found.file, found.offset, message) : unplaced(message);
}

/** Types as `default::User`, and their members as `default::User.email`. */
function declarations(file: SourceFile): { name: string; offset: number }[] {
  const tokens = tokensOf(file);
  const found: { name: string; offset: number }[] = [];
  /** For each open bracket, the module or the type whose body it is. */
  const scopes: ({ keyword: string; name: string } | undefined)[] = [];
  let opening: (typeof scopes)[number];
  for (const [at, token] of tokens.entries()) {
    const scope = scopes.at(-1);
    const keyword = token.text.toLowerCase();
    if (nesting(token) > 0) scopes.push(opening);
    else if (nesting(token) < 0) scopes.pop();
    else if (scope?.keyword === "type") {
      const name = `${scope.name}.${unquoted(token.text)}`;
      if (AFTER_MEMBER_NAME.test(tokens[at + 1]?.text ?? "")) found.push({ name, offset: token.start });
    } else if ((scope || scopes.length === 0) && (keyword === "module" || keyword === "type")) {
      const parts = scope ? [scope.name] : [];
      let next = at - 1;
      do {
        next += 2;
        parts.push(unquoted(tokens[next]?.text ?? ""));
      } while (tokens[next + 1]?.text === "::");
      opening = { keyword, name: parts.join("::") };
      if (keyword === "type") found.push({ name: opening.name, offset: token.start });
    }
    if (nesting(token) !== 0 || token.text === ";") opening = undefined;
  }
  return found;
}
