/*
 * What an edit has done to a schema, as long as that is an everyday thing whose DDL is what the server would plan. In any
 * doubt there is no answer. DDL that the server refuses is harmless, but DDL that it takes has to lead to the new schema.
 */

import type { Declaration } from "./declarations.ts";
import { isComputed, spell } from "./declarations.ts";
import type { Outline } from "./outline.ts";
import type { Token } from "./tokens.ts";
import { unquoted } from "./tokens.ts";
import { backlink, FILTER, mentionsOf, SPLAT, wordsOf } from "./words.ts";

export type EditStep = {
  /** As the new schema has it, unless it is dropped. */
  subject: Declaration;
  /** The type and the pointers that it is inside of. */
  within: Declaration[];
} & (
  | { action: "create" | "drop" | "make optional" | "make required" }
  | { action: "extend enum"; isAtEnd: boolean }
  /** `bases` are as they are written. They go before the base that is named `next`, or else last. */
  | { action: "add bases"; bases: string[]; next: string | undefined }
);

class Doubt extends Error {}

/** The steps in the order in which they can be applied, or `undefined` if the server has to plan them. */
export function stepsBetween(before: Outline, after: Outline): EditStep[] | undefined {
  try {
    const steps = compare(before.declarations, after.declarations, []);
    checkForRenames(steps);
    checkOutsideBases(steps, after);
    checkModules(steps, after);
    checkInheritance(steps, before);
    checkInheritance(steps, after);
    checkNewBases(steps, before, after);
    checkHeirs(steps, before);
    checkSideEffects(steps, before, after);
    const { drop = [], other = [] } = Object.groupBy(steps, ({ action }) => (action === "drop" ? action : "other"));
    const subjectOf = ({ subject }: EditStep): Declaration => subject;
    return [...inOrder(drop, subjectOf).reverse(), ...inOrder(other, subjectOf)].map(withOrderedBody);
  } catch (error) {
    if (error instanceof Doubt) return undefined;
    throw error;
  }
}

function ensure(condition: unknown): void {
  if (!condition) throw new Doubt();
}

function keyOf({ kind, module, name, spelling }: Declaration): string {
  // Functions can share a name.
  return JSON.stringify([kind, module, kind === "other" ? spelling : name]);
}

function byKey(declarations: Declaration[]): Map<string, Declaration> {
  const found = new Map<string, Declaration>();
  for (const each of declarations) ensure(found.getOrInsert(keyOf(each), each) === each || each.kind === "module");
  return found;
}

function compare(before: Declaration[], after: Declaration[], within: Declaration[]): EditStep[] {
  const [old, now] = [byKey(before), byKey(after)];
  const steps = [...old].flatMap(([key, subject]) => (now.has(key) ? [] : whole("drop", subject, within)));
  const rest = [...now].flatMap(([key, subject]) => {
    const was = old.get(key);
    if (!was) return whole("create", subject, within);
    return was.spelling === subject.spelling ? [] : altered(was, subject, within);
  });
  return [...steps, ...rest];
}

function whole(action: "create" | "drop", subject: Declaration, within: Declaration[]): EditStep[] {
  const { kind, name } = subject;
  // Every branch has this module, whether or not the schema declares it.
  if (kind === "module" && name === "default") return [];
  ensure(isUnderstood(subject) && name !== "using" && (kind !== "module" || action === "create"));
  return [{ action, subject, within }];
}

function isUnderstood({ kind, qualifiers, body }: Declaration): boolean {
  return kind !== "other" && !qualifiers.includes("overloaded") && byKey(body).values().every(isUnderstood);
}

function altered(was: Declaration, subject: Declaration, within: Declaration[]): EditStep[] {
  const { kind, qualifiers } = subject;
  if (kind === "field") return whole("create", subject, within);
  // An index, a constraint or a policy holds nothing, so it is simply made again.
  if (kind !== "type" && kind !== "scalar" && kind !== "pointer")
    return [...whole("drop", was, within), ...whole("create", subject, within)];

  const steps: EditStep[] = [];
  const definition = ({ rest }: Declaration): string => spell(rest).replace(/^-> /, ": ");
  if (kind === "type") steps.push(...addedBases(was, subject));
  else if (definition(was) !== definition(subject)) {
    const [old, now] = [was, subject].map((each) => /^extending enum < (.*?)(?: ,)? >$/s.exec(definition(each))?.[1]);
    ensure(old && now && new Set(old.split(" , ")).isSubsetOf(new Set(now.split(" , "))));
    steps.push({ action: "extend enum", subject, within, isAtEnd: `${now} `.startsWith(`${old} `) });
  }
  if (was.qualifiers.join() !== qualifiers.join()) {
    const others = (words: string[]): string => words.filter((each) => !/^(?:required|optional)$/.test(each)).join();
    const isRequired = qualifiers.includes("required");
    ensure(others(was.qualifiers) === others(qualifiers) && was.qualifiers.includes("required") !== isRequired);
    ensure(!isComputed(subject));
    steps.push({ action: isRequired ? "make required" : "make optional", subject, within });
  }
  ensure(!qualifiers.includes("overloaded"));
  return [...steps, ...compare(was.body, subject.body, [...within, subject])];
}

/** The names after `extending`, as they are written. */
function basesOf({ rest }: Declaration): string[] {
  ensure(rest.length === 0 || rest[0]?.text.toLowerCase() === "extending");
  return spell(rest.slice(1)).replaceAll(" :: ", "::").split(" , ").filter(Boolean);
}

function nameIn(base: string): string {
  return unquoted(base.split("::").at(-1) ?? "");
}

/** A base that goes takes its values with it, and another order can change what is inherited. Both are left to the server. */
function addedBases(was: Declaration, subject: Declaration): EditStep[] {
  const [old, now] = [basesOf(was), basesOf(subject)];
  ensure(now.filter((base) => old.includes(base)).join() === old.join() && new Set(now).size === now.length);
  const added = now.flatMap((base, at) => (old.includes(base) ? [] : { base, at }));
  const byNext = Map.groupBy(added, ({ at }) => now.slice(at).find((base) => old.includes(base)));
  return [...byNext].map(([next, run]) => {
    const bases = run.map(({ base }) => base);
    return { action: "add bases", subject, within: [], bases, next: next && nameIn(next) };
  });
}

/** What a new base brings must be news to the type and to all its relatives, or the schema would have to call it `overloaded`. */
function checkNewBases(steps: EditStep[], before: Outline, after: Outline): void {
  for (const { subject } of steps.filter(({ action }) => action === "add bases")) {
    const lineage = [...after.lineage(subject)];
    const isDeclared = (base: string): boolean => after.named(nameIn(base)).length === 1;
    ensure(lineage.flatMap(basesOf).every(isDeclared));
    const had = new Set(before.named(subject.name).flatMap((old) => [...before.lineage(old)].map(keyOf)));
    const relatives = [...relativesOf(subject, after)];
    const isInferredFrom = inferenceIn(after.declarations);
    for (const base of lineage.filter((type) => !had.has(keyOf(type)))) {
      const others = new Set(relatives.flatMap((type) => (type === base ? [] : type.body.map(memberKey))));
      for (const member of base.body) {
        ensure(!others.has(memberKey(member)));
        // A splat, a backlink or a union with this type would come to mean more.
        if (member.kind === "pointer") ensure(!isInferredFrom(SPLAT) && !isInferredFrom(backlink(member.name)));
        if (member.kind === "pointer") ensure(!isInUnion(relatives, after));
      }
    }
  }
}

function isInUnion(types: Declaration[], { declarations }: Outline): boolean {
  const unions = declarations.flatMap(({ body }) => body).filter(({ rest }) => rest.some(({ text }) => text === "|"));
  return unions.some(({ rest }) => types.some(({ name }) => wordsOf(rest).includes(name)));
}

function checkForRenames(steps: EditStep[]): void {
  for (const holdsData of [isReferable, isExtensionIndex]) {
    const actions = new Set(steps.flatMap(({ action, subject }) => (holdsData(subject) ? action : [])));
    ensure(!actions.has("drop") || !actions.has("create"));
  }
}

/** It can hold embeddings, which have been paid for. */
export function isExtensionIndex({ kind, name }: Declaration): boolean {
  return kind === "index" && !/^(?:on|pg|fts|std) /i.test(name);
}

/** A schema has to call a member `overloaded` if it is inherited, and DDL does not. What is inherited from outside is not known. */
function checkOutsideBases(steps: EditStep[], schema: Outline): void {
  const hasOutsideBase = (owner: Declaration): boolean => {
    if (owner.kind === "pointer") return [owner.rest, ...owner.body.map(({ head }) => head)].some(isExtending);
    const bases = [...schema.lineage(owner)].flatMap(({ rest }) => spell(rest.slice(1)).split(" , ").filter(Boolean));
    return bases.some((base) => /^(?:ext|std|schema|cfg|sys) ::/.test(base));
  };
  const isExtending = ([first]: Token[]): boolean => first?.text.toLowerCase() === "extending";
  function check(member: Declaration, owner: Declaration | undefined): void {
    const given = owner?.kind === "pointer" ? ["source", "target"] : ["id", "__type__"];
    if (owner && member.kind === "pointer") ensure(!given.includes(member.name) && !hasOutsideBase(owner));
    for (const inner of member.body) check(inner, member);
  }
  for (const { action, subject, within } of steps) if (action === "create") check(subject, within.at(-1));
}

/** DDL would take a type for a module that the branch has, and that the schema does not declare. */
function checkModules(steps: EditStep[], { declarations }: Outline): void {
  const modules = new Set(declarations.flatMap(({ kind, name }) => (kind === "module" ? name : [])));
  for (const { action, subject } of steps) ensure(action === "drop" || modules.has(subject.module));
}

/** Where two types that have a subtype in common declare the same member, one is merged into the other. */
function checkInheritance(steps: EditStep[], schema: Outline): void {
  for (const { action, subject, within } of steps) {
    if (action === "add bases") continue;
    const [owner = subject, member = subject] = within;
    const touched = new Set((owner === subject ? subject.body : [member]).map(memberKey));
    for (const type of relativesOf(owner, schema))
      ensure(keyOf(type) === keyOf(owner) || !type.body.some((each) => touched.has(memberKey(each))));
  }
}

/** The server passes two changes on to subtypes wrongly. Where it plans them itself, it notices that. */
function checkHeirs(steps: EditStep[], schema: Outline): void {
  const hasHeirs = ({ name }: Declaration): boolean => schema.heirsOf(name).length > 0;
  for (const step of steps) {
    const [owner, member] = step.within;
    // A change within a member does not come down two levels to a type that got its base later.
    if (owner && (member || step.action === "make required" || step.action === "make optional"))
      ensure(!schema.heirsOf(owner.name).some(hasHeirs));
    // An enum with another order is made anew, and so are the defaults that use it, which leaves the subtypes different.
    if (step.action === "extend enum" && !step.isAtEnd) {
      const inherited = schema.declarations.filter(hasHeirs).flatMap(({ body }) => body);
      ensure(!inherited.some((each) => each.body.length > 0 && mentionsOf(each).includes(step.subject.name)));
    }
  }
}

function memberKey({ kind, name }: Declaration): string {
  return `${kind} ${name}`;
}

/** A type, its subtypes, and the bases of any of these. */
function relativesOf(owner: Declaration, schema: Outline): Set<Declaration> {
  const family = new Set(schema.named(owner.name).filter((type) => keyOf(type) === keyOf(owner)));
  for (const { name } of family) for (const heir of schema.heirsOf(name)) family.add(heir);
  return new Set([...family].flatMap((type) => [...schema.lineage(type)]));
}

/** A step can change what the server infers for another declaration, or what a name there means. */
function checkSideEffects(steps: EditStep[], before: Outline, after: Outline): void {
  const mentioned = new Set(before.declarations.flatMap(mentionsOf));
  const [wasInferredFrom, isInferredFrom] = [inferenceIn(before.declarations), inferenceIn(after.declarations)];
  const decidesNoCardinality = (constraint: Declaration, pointers: Declaration[], test: Inference): boolean =>
    constraint.kind !== "constraint" ||
    isOnValuesAlone(constraint) ||
    [...pointers.map(({ name }) => name), ...wordsOf(constraint.rest)].every(
      (word) => !test(word, FILTER) && !test(backlink(word)),
    );

  for (const { action, subject, within } of steps) {
    const { kind, name, body } = subject;
    ensure(decidesNoCardinality(subject, within.slice(1), isInferredFrom));
    if (kind === "pointer") ensure(!mentioned.has(SPLAT));
    if (action === "make optional" || action === "make required") ensure(!isInferredFrom(name));
    if (action !== "create") continue;
    if (within.length === 0) ensure(!mentioned.has(name.split("::").at(-1) ?? ""));
    for (const each of [subject, ...body]) ensure(each.kind !== "pointer" || !wasInferredFrom(backlink(each.name)));
    if (kind === "type") for (const each of body) ensure(decidesNoCardinality(each, [], inferenceIn([subject])));
  }
}

/** Whether one computed, alias, global or function has all of these words. */
type Inference = (...words: string[]) => boolean;

function inferenceIn(declarations: Declaration[]): Inference {
  const computed = [...declarations, ...declarations.flatMap(({ body }) => body)]
    .filter((each) => each.kind === "other" || (each.kind === "pointer" && isComputed(each)))
    .map((each) => new Set(mentionsOf(each)));
  return (...words) => computed.some((used) => words.every((word) => used.has(word)));
}

/** Any other constraint may be exclusive, from which the server infers that a filter gives at most one object. */
export function isOnValuesAlone({ name }: Declaration): boolean {
  return /^(?:std :: )?(?:(?:min|max)_(?:ex_|len_)?value|regexp|one_of|expression)\b/.test(name);
}

/** Each comes after those that it mentions. Modules and scalars are first, since a string can stand for an enum's member. */
function inOrder<Item>(items: Item[], declarationOf: (item: Item) => Declaration): Item[] {
  const named = Map.groupBy(items, (item) => declarationOf(item).name);
  const [begun, done] = [new Set<Item>(), new Set<Item>()];
  const place = (item: Item): void => {
    if (done.has(item)) return;
    ensure(!begun.has(item));
    begun.add(item);
    for (const word of mentionsOf(declarationOf(item)))
      for (const other of named.get(word) ?? []) if (other !== item && isReferable(declarationOf(other))) place(other);
    done.add(item);
  };
  const rank = (item: Item): number => ["scalar", "module"].indexOf(declarationOf(item).kind);
  for (const item of items.toSorted((a, b) => rank(b) - rank(a))) place(item);
  return [...done];
}

function isReferable({ kind }: Declaration): boolean {
  return kind === "type" || kind === "scalar" || kind === "pointer";
}

function withOrderedBody(step: EditStep): EditStep {
  const ordered = (declaration: Declaration): Declaration => ({
    ...declaration,
    body: inOrder(declaration.body, (each) => each).map(ordered),
  });
  return step.action === "create" ? { ...step, subject: ordered(step.subject) } : step;
}
