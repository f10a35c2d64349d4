/* The cases in which steps that look plain may not lead to the new schema. */

import type { Declaration } from "./declarations.ts";
import { isComputed } from "./declarations.ts";
import type { EditStep } from "./edit-step.ts";
import { basesOf, ensure, keyOf, mayHoldData, nameIn } from "./edit-step.ts";
import type { Outline } from "./outline.ts";
import type { Token } from "./tokens.ts";
import { backlink, FILTER, mentionsOf, SPLAT, wordsOf } from "./words.ts";

/** Throws a `LeftToServer`. */
export function checkSteps(steps: EditStep[], before: Outline, after: Outline): void {
  checkForRenames(steps);
  checkOutsideBases(steps, after);
  checkModules(steps, after);
  checkInheritance(steps, before);
  checkInheritance(steps, after);
  checkNewBases(steps, before, after);
  checkHeirs(steps, before);
  checkSideEffects(steps, before, after);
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
  for (const holdsData of [mayHoldData, isExtensionIndex]) {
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
    return [...schema.lineage(owner)].flatMap(basesOf).some((base) => /^(?:ext|std|schema|cfg|sys)::/.test(base));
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
    if (owner && (member || /^(?:make|convert)/.test(step.action))) ensure(!schema.heirsOf(owner.name).some(hasHeirs));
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
    if (action === "make optional" || action === "make required" || action === "convert") ensure(!isInferredFrom(name));
    // A default or a rewrite is compiled for one type, and so has to change in the same statement.
    if (action === "convert")
      ensure(!steps.some((step) => step.within.includes(subject)) && body.every(holdsForAnyType));
    if (action !== "create") continue;
    if (within.length === 0) ensure(!mentioned.has(name.split("::").at(-1) ?? ""));
    for (const each of [subject, ...body]) ensure(each.kind !== "pointer" || !wasInferredFrom(backlink(each.name)));
    if (kind === "type") for (const each of body) ensure(decidesNoCardinality(each, [], inferenceIn([subject])));
  }
}

function holdsForAnyType({ kind, name }: Declaration): boolean {
  return kind === "annotation" || (kind === "constraint" && /^(?:std :: )?exclusive$/.test(name));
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
