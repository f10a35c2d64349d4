import type { Declaration } from "./declarations.ts";
import type { Token } from "./tokens.ts";
import { unquoted } from "./tokens.ts";

/** What stands for these among the words. No name is spelled like them. */
export const SPLAT = "{*}";
export const DEEP_SPLAT = "{**}";
export const INSERT = "{insert}";
export const FILTER = "{filter}";

export function backlink(name: string): string {
  return `{.<${name}}`;
}

/** Every word that could be a name, without its module. That is more than the code refers to, and never less. */
export function wordsOf(tokens: Token[]): string[] {
  return tokens.flatMap(({ text }, at) => {
    const [twoBack, previous, next] = [-2, -1, 1].map((step) => tokens[at + step]?.text);
    if (text === "*") return /^[{,.]$/.test(previous ?? "") ? (next === "*" ? [SPLAT, DEEP_SPLAT] : SPLAT) : [];
    // A string has code in it only where it interpolates.
    if (/^(?:[rb]*["']|\$.)/.test(text)) return text.includes("\\(") ? (text.match(/[\p{L}\p{N}_]+/gu) ?? []) : [];
    if (!/^[\p{Alphabetic}_`]/u.test(text)) return [];
    if (/^(?:insert|filter)$/i.test(text)) return `{${text.toLowerCase()}}`;
    const name = unquoted(text);
    return twoBack === "." && previous === "<" ? [name, backlink(name)] : name;
  });
}

/** All that a declaration may refer to. The names that it and its members are given are not among them. */
export function mentionsOf({ rest, body }: Declaration): string[] {
  return [...wordsOf(rest), ...body.flatMap(mentionsOf)];
}
