import type { Declaration } from "./declarations.ts";
import { isComputed, readDeclarations } from "./declarations.ts";
import { unquoted } from "./tokens.ts";
import { backlink, wordsOf } from "./words.ts";

const OUTSIDE_OBJECT = /^(?:(?:Base)?Object|(?:Local)?Identity)$/;
const BEFORE_PATH = /^(?:\(|select|detached|distinct|global|assert_\w+)$/i;

/** A schema's declarations, by their names. A name stands for all that have it, in whichever module. */
export class Outline {
  readonly declarations: Declaration[];
  readonly #byName: Map<string, Declaration[]>;
  /** The types that declare a property or a link, by its name as a backlink. */
  readonly #owners = new Map<string, Declaration[]>();
  readonly #heirs = new Map<string, Declaration[]>();

  /** Throws a `TokenError`. */
  constructor(texts: string[]) {
    this.declarations = readDeclarations(texts);
    this.#byName = Map.groupBy(this.declarations, ({ name }) => name);
    for (const type of this.declarations)
      for (const { kind, name } of type.body)
        if (kind === "pointer") this.#owners.getOrInsert(backlink(name), []).push(type);
    for (const type of this.declarations.filter(({ kind }) => kind === "type" || kind === "scalar"))
      for (const base of wordsOf(type.rest)) this.#heirs.getOrInsert(base, []).push(type);
  }

  named(word: string): Declaration[] {
    return this.#byName.get(word) ?? [];
  }

  /** The types that this word leads to, if it is a backlink. */
  sourcesOf(word: string): Declaration[] {
    return this.#owners.get(word) ?? [];
  }

  /** The declarations that name this one after `extending`. */
  heirsOf(word: string): Declaration[] {
    return this.#heirs.get(word) ?? [];
  }

  /** A type, and all that it extends. */
  lineage(type: Declaration): Set<Declaration> {
    const types = new Set([type]);
    for (const { rest } of types)
      for (const word of wordsOf(rest))
        for (const base of this.named(word)) if (base.kind !== "module") types.add(base);
    return types;
  }

  /** A schema need not say which a pointer is, but DDL has to. For a computed one this is a guess, which the server checks. */
  isLink(pointer: Declaration): boolean {
    const { qualifiers, rest, body } = pointer;
    if (qualifiers.includes("link") || qualifiers.includes("property")) return qualifiers.includes("link");
    const isType = (word: string): boolean => {
      const all = this.named(word);
      return all.length > 0 ? all.every(({ kind }) => kind === "type") : OUTSIDE_OBJECT.test(word);
    };
    if (!isComputed(pointer)) return isType(unquoted(rest.findLast(({ text }) => text !== ")")?.text ?? ""));

    const expression = rest[0]?.text === ":=" ? rest.slice(1) : (body.find(({ name }) => name === "using")?.rest ?? []);
    const words = expression.map(({ text }) => unquoted(text));
    let at = words.findIndex((word) => !BEFORE_PATH.test(word));
    if (words[at] === "." && words[at + 1] === "<") return true;
    if (words[at] === ".") at++;
    while (words[at + 1] === "." || words[at + 1] === "::") at += 2;
    const last = words[at] ?? "";
    const sameName = this.sourcesOf(backlink(last)).flatMap((type) => type.body.filter(({ name }) => name === last));
    return last === "with" || isType(last) || sameName.some((other) => !isComputed(other) && this.isLink(other));
  }
}
