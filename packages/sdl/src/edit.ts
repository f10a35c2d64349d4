/*
 * What an edit has done to a schema, as long as that is an everyday thing whose DDL is what the server would plan. In any
 * doubt there is no answer. DDL that the server refuses is harmless, but DDL that it takes has to lead to the new schema.
 */

import type { Declaration } from "./declarations.ts";
import { spell } from "./declarations.ts";
import { checkSteps } from "./doubts.ts";
import type { EditStep } from "./edit-step.ts";
import { basesOf, ensure, isReferable, keyOf, LeftToServer, mayHoldData, nameIn } from "./edit-step.ts";
import type { Outline } from "./outline.ts";
import { mentionsOf } from "./words.ts";

const STANDARD_TYPE = /^: (?:std :: )?(?:str|bool|json|uuid|int\d\d|float\d\d|bigint|decimal|datetime)$/;

/** The steps in the order in which they can be applied, or `undefined` if the server has to plan them. */
export function stepsBetween(before: Outline, after: Outline): EditStep[] | undefined {
  try {
    const steps = compare(before.declarations, after.declarations, []);
    checkSteps(steps, before, after);
    const { drop = [], other = [] } = Object.groupBy(steps, ({ action }) => (action === "drop" ? action : "other"));
    const subjectOf = ({ subject }: EditStep): Declaration => subject;
    return [...inOrder(drop, subjectOf).reverse(), ...inOrder(other, subjectOf)].map(withOrderedBody);
  } catch (error) {
    if (error instanceof LeftToServer) return undefined;
    throw error;
  }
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
  // An index, a constraint, a policy or a computed holds nothing, so it is simply made again.
  if (!mayHoldData(was) && !mayHoldData(subject))
    return [...whole("drop", was, within), ...whole("create", subject, within)];

  ensure(mayHoldData(was) && mayHoldData(subject));
  const steps: EditStep[] = [];
  const definition = ({ rest }: Declaration): string => spell(rest).replace(/^-> /, ": ");
  if (kind === "type") steps.push(...addedBases(was, subject));
  else if (kind === "pointer" && definition(was) !== definition(subject)) {
    ensure(within.length === 1 && [was, subject].every((each) => STANDARD_TYPE.test(definition(each))));
    steps.push({ action: "convert", subject, within });
  } else if (definition(was) !== definition(subject)) {
    const [old, now] = [was, subject].map((each) => /^extending enum < (.*?)(?: ,)? >$/s.exec(definition(each))?.[1]);
    ensure(old && now && new Set(old.split(" , ")).isSubsetOf(new Set(now.split(" , "))));
    steps.push({ action: "extend enum", subject, within, isAtEnd: `${now} `.startsWith(`${old} `) });
  }
  if (was.qualifiers.join() !== qualifiers.join()) {
    const others = (words: string[]): string => words.filter((each) => !/^(?:required|optional)$/.test(each)).join();
    const isRequired = qualifiers.includes("required");
    ensure(others(was.qualifiers) === others(qualifiers) && was.qualifiers.includes("required") !== isRequired);
    steps.push({ action: isRequired ? "make required" : "make optional", subject, within });
  }
  ensure(!qualifiers.includes("overloaded"));
  return [...steps, ...compare(was.body, subject.body, [...within, subject])];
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

function withOrderedBody(step: EditStep): EditStep {
  const ordered = (declaration: Declaration): Declaration => ({
    ...declaration,
    body: inOrder(declaration.body, (each) => each).map(ordered),
  });
  return step.action === "create" ? { ...step, subject: ordered(step.subject) } : step;
}
