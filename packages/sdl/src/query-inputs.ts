/*
 * Which queries a change of the schema can alter. A query's types follow from the declarations that it can reach, so it is
 * altered only if those are not the same in both schemas.
 */

import type { Declaration } from "./declarations.ts";
import { isComputed, spell } from "./declarations.ts";
import { isOnValuesAlone } from "./doubts.ts";
import type { Outline } from "./outline.ts";
import { TokenError, tokenize } from "./tokens.ts";
import { DEEP_SPLAT, INSERT, mentionsOf, SPLAT, wordsOf } from "./words.ts";

/** What a declaration, or one of its members, says of types, and the words that lead on from it. */
interface Part {
  member: Declaration;
  text: string;
  words: string[];
}

interface Parts {
  own: Part;
  pointers: Part[];
  others: Part[];
}

/** Hundreds of queries ask for the same ones. */
const partsByDeclaration = new WeakMap<Declaration, Parts>();

/** Whether the query may have other types, or be valid in only one of the schemas. */
export function mayAlter(before: Outline, after: Outline, query: string): boolean {
  return differs(before, after, query, true) ?? true;
}

/** The same, but for splats, which fit any schema, and for a query that cannot be read, which was broken before. */
export function mayBreak(before: Outline, after: Outline, query: string): boolean {
  return differs(before, after, query, false) ?? false;
}

/** `undefined` if the query cannot be read. */
function differs(before: Outline, after: Outline, query: string, withSplats: boolean): boolean | undefined {
  try {
    const words = wordsOf(tokenize(query));
    const [old, now] = [inputsOf(words, before, withSplats), inputsOf(words, after, withSplats)];
    return old.symmetricDifference(now).size > 0;
  } catch (error) {
    if (error instanceof TokenError) return undefined;
    throw error;
  }
}

/** What the schema says of all that these words name, of all that this names in turn, and so on. */
function inputsOf(words: string[], schema: Outline, withSplats: boolean): Set<string> {
  // What has no name, such as `using future`, bears on every query.
  const known = new Set(["", ...words]);
  const inputs = new Set<string>();
  // A subtype can make a property read-only, or have the index that a search needs.
  const reachesSubtypes = words.some((word) => /^(?:update|search)$/i.test(word));
  const isNamed = (member: Declaration): boolean => {
    if (known.has(member.name) || (withSplats && known.has(DEEP_SPLAT))) return true;
    return withSplats && known.has(SPLAT) && (isComputed(member) || !schema.isLink(member));
  };
  const learn = (more: string[]): void => {
    for (const word of more) known.add(word);
  };

  function read(declaration: Declaration): void {
    const { own, pointers, others } = partsByDeclaration.getOrInsertComputed(declaration, partsOf);
    const use = ({ text, words }: Part): void => {
      inputs.add(text);
      learn(words);
    };
    use(own);
    for (const pointer of pointers) {
      if (isNamed(pointer.member)) use(pointer);
      else if (known.has(INSERT) && pointer.member.qualifiers.includes("required")) inputs.add(pointer.text);
    }
    // A search does not name the properties of its index.
    for (const { member, text, words } of others)
      if (member.kind !== "constraint" || words.some((word) => known.has(word))) inputs.add(text);
  }

  for (let size = 0; size < known.size; ) {
    size = known.size;
    for (const word of known) {
      learn(schema.sourcesOf(word).map(({ name }) => name));
      if (reachesSubtypes) learn(schema.heirsOf(word).map(({ name }) => name));
      schema.named(word).forEach(read);
    }
  }
  return inputs;
}

function partsOf(declaration: Declaration): Parts {
  const { kind, module, name, head, rest, body, spelling } = declaration;
  const part = (member: Declaration, text: string, words: string[]): Part => ({
    member,
    text: `${module}::${name} ${text}`,
    words,
  });
  if (kind === "other") return { own: part(declaration, spelling, mentionsOf(declaration)), pointers: [], others: [] };
  const members = body.filter(bearsOnTypes).map((member) => part(member, signatureOf(member), targetsOf(member)));
  return {
    own: part(declaration, spell(head), wordsOf(rest)),
    pointers: members.filter(({ member }) => member.kind === "pointer"),
    others: members.filter(({ member }) => member.kind !== "pointer"),
  };
}

/** A search needs its index, and an exclusive constraint makes a result single. */
function bearsOnTypes(member: Declaration): boolean {
  const { kind, name } = member;
  if (kind === "constraint") return !isOnValuesAlone(member);
  if (kind === "index") return !/^on\b/i.test(name);
  return kind !== "annotation" && kind !== "access policy" && kind !== "trigger";
}

function signatureOf({ head, body }: Declaration): string {
  return `${spell(head)} { ${body.filter(bearsOnTypes).map(signatureOf).sort().join(" ; ")} }`;
}

/** What a pointer's type is made of. A default or a rewrite has no part in that. */
function targetsOf({ rest, body }: Declaration): string[] {
  const parts = body.filter(({ kind, name }) => kind === "pointer" || kind === "other" || name === "using");
  return [...wordsOf(rest), ...parts.flatMap(targetsOf)];
}
