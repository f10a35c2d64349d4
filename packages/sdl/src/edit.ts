/*
 * What an edit has done to a schema, as long as that is an everyday thing whose DDL is what the server would plan. In any
 * doubt there is no answer. DDL that the server refuses is harmless, but DDL that it takes has to lead to the new schema.
 */

import type { Declaration } from "./declarations.ts";
import { isComputed, spell } from "./declarations.ts";
import type { Outline } from "./outline.ts";
import type { Token } from "./tokens.ts";
import { backlink, FILTER, mentionsOf, SPLAT, wordsOf } from "./words.ts";

export interface EditStep {
  action: "create" | "drop" | "make optional" | "extend enum";
  /** As the new schema has it, unless it is dropped. */
  subject: Declaration;
  /** The type and the pointers that it is inside of. */
  within: Declaration[];
}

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
  if (definition(was) !== definition(subject)) {
    const [old, now] = [was, subject].map((each) => /^extending enum < (.*?)(?: ,)? >$/s.exec(definition(each))?.[1]);
    ensure(old && now && new Set(old.split(" , ")).isSubsetOf(new Set(now.split(" , "))));
    steps.push({ action: "extend enum", subject, within });
  }
  const without = (words: string[], word: string): string => words.filter((each) => each !== word).join();
  if (was.qualifiers.join() !== qualifiers.join()) {
    const isOptionalNow = was.qualifiers.includes("required") && !isComputed(subject);
    ensure(isOptionalNow && without(was.qualifiers, "required") === without(qualifiers, "optional"));
    steps.push({ action: "make optional", subject, within });
  }
  ensure(!qualifiers.includes("overloaded"));
  return [...steps, ...compare(was.body, subject.body, [...within, subject])];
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
  const memberKey = ({ kind, name }: Declaration): string => `${kind} ${name}`;
  const types = schema.declarations.filter(({ kind }) => kind === "type" || kind === "scalar");
  const lineages = types.map((type) => [...schema.lineage(type)]);
  for (const { subject, within } of steps) {
    const [owner = subject, member = subject] = within;
    const touched = new Set((owner === subject ? subject.body : [member]).map(memberKey));
    const isOwner = ({ name, module }: Declaration): boolean => name === owner.name && module === owner.module;
    const relatives = new Set(lineages.filter((lineage) => lineage.some(isOwner)).flat());
    for (const type of relatives) ensure(isOwner(type) || !type.body.some((each) => touched.has(memberKey(each))));
  }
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
    if (action === "make optional") ensure(!isInferredFrom(name));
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
