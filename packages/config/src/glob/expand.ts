import { withCommas } from "@gel-watch/text";
import { LIMITS } from "../limits.ts";
import { GlobError } from "./glob-error.ts";

/** One character that stands for itself, or a wildcard in picomatch's spelling. */
export type GlobToken = string | { wild: string };

export const STAR: GlobToken = { wild: "*" };
export const GLOBSTAR: GlobToken = { wild: "**" };

/** A token, or the options between a pair of braces. */
type Piece = GlobToken | Piece[][];

/** What a glob comes to with its braces expanded. */
interface Size {
  expansions: number;
  characters: number;
}

interface Reader {
  chars: string[];
  at: number;
  windows: boolean;
}

/**
 * Spells a character so that picomatch finds no syntax in it. It would read `(a)` as a group and `+(a)` as an
 * extglob, and it merges backslashes; `\uXXXX` passes through to the regular expression as it is.
 */
export function inert(char: string): string {
  const code = char.charCodeAt(0);
  return code > 127 || /[a-z0-9]/i.test(char) ? char : `\\u${code.toString(16).padStart(4, "0")}`;
}

/** Resolves a glob's escapes and braces: one list of tokens for each alternative. */
export function expand(glob: string, windows: boolean): GlobToken[][] {
  const pieces = parse(glob, windows);
  checkExpansions(sizeOf(pieces).expansions);
  return alternatives(pieces);
}

/** The size of what `expand` would return, without the cost of making it. It throws what `expand` would. */
export function expandedSize(glob: string, windows: boolean): Size {
  const size = sizeOf(parse(glob, windows));
  checkExpansions(size.expansions);
  return size;
}

export function checkExpansions(count: number): void {
  if (count <= LIMITS.globExpansions) return;
  throw new GlobError(
    `passes the limit of ${withCommas(LIMITS.globExpansions)} brace expansions a glob`,
    "Use * in place of some of the {a,b} lists, or split the glob.",
  );
}

function sizeOf(pieces: Piece[]): Size {
  let expansions = 1;
  let characters = 0;
  for (const [at, piece] of pieces.entries()) {
    // A ** inside a name doubles the patterns, as a pair of braces would.
    const ways = piece === GLOBSTAR && (pieces[at - 1] ?? "/") !== "/" && (pieces[at + 1] ?? "/") !== "/" ? 2 : 1;
    const options = Array.isArray(piece) ? piece.map(sizeOf) : [{ expansions: ways, characters: ways }];
    const count = options.reduce((sum, option) => sum + option.expansions, 0);
    characters = characters * count + expansions * options.reduce((sum, option) => sum + option.characters, 0);
    expansions *= count;
  }
  return { expansions, characters };
}

function alternatives(pieces: Piece[]): GlobToken[][] {
  let results: GlobToken[][] = [[]];
  for (const piece of pieces) {
    if (Array.isArray(piece)) {
      const options = piece.flatMap(alternatives);
      results = results.flatMap((head) => options.map((tail) => head.concat(tail)));
    } else for (const result of results) result.push(piece);
  }
  return results;
}

function parse(glob: string, windows: boolean): Piece[] {
  return readSequence({ chars: [...glob], at: 0, windows }, false);
}

function readSequence(reader: Reader, inBraces: boolean): Piece[] {
  const pieces: Piece[] = [];
  for (let char = reader.chars[reader.at]; char !== undefined; char = reader.chars[reader.at]) {
    if (inBraces && (char === "," || char === "}")) break;
    reader.at++;
    pieces.push(char === "{" ? readBraces(reader) : readToken(reader, char));
  }
  return pieces;
}

function readBraces(reader: Reader): Piece[][] {
  const options: Piece[][] = [];
  for (;;) {
    options.push(readSequence(reader, true));
    const end = reader.chars[reader.at++];
    if (end === "}") return options;
    if (end === undefined) throw unclosed("{", "}");
  }
}

function readToken(reader: Reader, char: string): GlobToken {
  if (char === "?") return { wild: "?" };
  if (char === "[") return readClass(reader);
  if (char === "\\") return readEscape(reader);
  if (char !== "*") return char;
  const first = reader.at;
  while (reader.chars[reader.at] === "*") reader.at++;
  return reader.at > first ? GLOBSTAR : STAR;
}

function readEscape(reader: Reader): string {
  const next = reader.chars[reader.at];
  // No Windows file name holds `*` or `?`, so a backslash before one of them can only be a separator.
  if (reader.windows && (next === undefined || !"[]{},!".includes(next))) return "/";
  if (next === undefined) throw new GlobError("ends in a backslash", "Separate folders with /, or remove the \\.");
  reader.at++;
  return next;
}

function readClass(reader: Reader): GlobToken {
  const { chars } = reader;
  const negated = chars[reader.at] === "!" || chars[reader.at] === "^";
  if (negated) reader.at++;
  const member = (): string => {
    const char = chars[reader.at++];
    if (char === undefined) throw unclosed("[", "]");
    return char === "\\" ? readEscape(reader) : char;
  };
  let members = "";
  do {
    const low = member();
    members += inert(low);
    if (chars[reader.at] !== "-" || chars[reader.at + 1] === "]") continue;
    reader.at++;
    const high = member();
    if ((high.codePointAt(0) ?? 0) < (low.codePointAt(0) ?? 0)) {
      throw new GlobError(`has the backward range ${low}-${high}`, `Write ${high}-${low}, or \\- for a hyphen.`);
    }
    members += `-${inert(high)}`;
  } while (chars[reader.at] !== "]");
  reader.at++;
  return { wild: `[${negated ? "^" : ""}${members}]` };
}

function unclosed(open: string, close: string): GlobError {
  return new GlobError(`has a ${open} that is never closed`, `Add the ${close}, or write \\${open} for the character.`);
}
