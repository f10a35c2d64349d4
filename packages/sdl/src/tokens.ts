/** A word, a whole string, a quoted name or a sign, and where it is in its text. */
export interface Token {
  text: string;
  start: number;
  end: number;
}

/** A string or a bracket that is not closed, or a bracket that closes nothing. */
export class TokenError extends Error {
  readonly offset: number;

  constructor(message: string, offset: number) {
    super(message);
    this.offset = offset;
  }
}

const SPACE = /(?:[ \t\r\n\ufeff]+|#[^\r\n]*)*/y;
const STRING_START = /(?:rb|br|r|b)?["']|`|\$(?:[A-Za-z_]\w*)?\$/y;
const OTHER = /\\\(\w+\)|[\p{Alphabetic}\p{N}_]+|::|:=|->|./suy;
const CLOSERS: Record<string, string> = { "(": ")", "[": "]", "{": "}" };

/**
 * Splits EdgeQL or SDL far enough to tell code from strings and comments, and checks that the brackets pair up.
 * All other mistakes are the server's to find. Throws a `TokenError`.
 */
export function tokenize(text: string): Token[] {
  const tokens: Token[] = [];
  const open: Token[] = [];
  for (let token = next(text, 0); token; token = next(text, token.end)) {
    tokens.push(token);
    if (nesting(token) > 0) open.push(token);
    if (nesting(token) >= 0) continue;
    const opener = open.pop();
    if (!opener) throw new TokenError(`this "${token.text}" closes nothing`, token.start);
    const expected = CLOSERS[opener.text];
    if (token.text !== expected) throw new TokenError(`expected "${expected}", found "${token.text}"`, token.start);
  }
  const unclosed = open.pop();
  if (unclosed) throw new TokenError(`this "${unclosed.text}" is never closed`, unclosed.start);
  return tokens;
}

/** 1 for a bracket that opens, -1 for one that closes, and else 0. */
export function nesting({ text }: Token): number {
  return /^[([{]$/.test(text) ? 1 : /^[)\]}]$/.test(text) ? -1 : 0;
}

/** A name without its backticks. */
export function unquoted(name: string): string {
  return name.startsWith("`") ? name.slice(1, -1).replaceAll("``", "`") : name;
}

function next(text: string, from: number): Token | undefined {
  const start = from + (matchAt(SPACE, text, from) ?? "").length;
  if (start >= text.length) return undefined;
  const opening = matchAt(STRING_START, text, start);
  const end = opening ? endOfString(text, start, opening) : start + (matchAt(OTHER, text, start) ?? " ").length;
  return { text: text.slice(start, end), start, end };
}

function endOfString(text: string, start: number, opening: string): number {
  const closing = opening.startsWith("$") ? opening : opening.slice(-1);
  const hasEscapes = /^b?["']$/.test(opening);
  for (let at = start + opening.length; at < text.length; at++) {
    if (closing === "`" && text.startsWith("``", at)) at++;
    else if (text.startsWith(closing, at)) return at + closing.length;
    else if (hasEscapes && text[at] === "\\") {
      at = text[at + 1] === "(" && !opening.startsWith("b") ? endOfInterpolation(text, at + 1) - 1 : at + 1;
    }
  }
  throw new TokenError(`this ${closing === "`" ? "quoted name" : "string"} has no closing ${closing}`, start);
}

/** `"a \(f("b")) c"` is one string, although it has four quotes. */
function endOfInterpolation(text: string, start: number): number {
  let depth = 0;
  for (let token = next(text, start); token; token = next(text, token.end)) {
    depth += nesting(token);
    if (depth === 0) return token.end;
  }
  return text.length;
}

function matchAt(pattern: RegExp, text: string, at: number): string | undefined {
  pattern.lastIndex = at;
  return pattern.exec(text)?.[0];
}
