import type { Catalog, ObjectType, Pointer } from "./catalog.ts";

/** The objects of a type, or the values that they hold. */
export interface StoredData {
  /** With its id, the objects of its subtypes are left out. */
  type: Pick<ObjectType, "name"> & Partial<Pick<ObjectType, "id" | "is_setting">>;
  /** Empty for the objects. Otherwise a property, a link, or a link and its property. */
  path: string[];
  isLink?: boolean;
  /** Only the links that lead to objects of these types. */
  targetIds?: string[];
  /** The type that a property had before the plan, where that was another. */
  formerType?: string;
}

/** Something stored that a plan may lose. */
export interface Risk {
  /** Such as `default::User`, `default::User.email` or `default::User.friends@since`. */
  subject: string;
  before: StoredData;
  /** Where it is after the plan, so that the two can be compared. Without this, all of it is lost. */
  after?: StoredData;
  /** For objects, the values that go with them. */
  members?: StoredData[];
}

/**
 * Compares the catalog before a plan with the one after it. That sees every way in which DDL can come to drop
 * something, such as the loss of a base type, and takes no rename for a drop.
 *
 * A migration file can also hold queries, which change no catalog. `words` are all that those queries say, in lower case. A
 * `delete` puts the objects of every type at risk, since it can cascade. An `update` can only overwrite what it names.
 */
export function findRisks(before: Catalog, after: Catalog, words: ReadonlySet<string> = new Set()): Risk[] {
  const concrete = [...before.values()].filter((type) => !type.abstract);
  const mayOverwrite = (chain: Pointer[]): boolean =>
    (words.has("update") || words.has("using")) && words.has(chain[0]?.name.toLowerCase() ?? "");

  return concrete.flatMap((type): Risk[] => {
    const now = after.get(type.id);
    const pointers = storedPointers(type);
    const members = pointers.map(({ chain, isLink }) => stored(type, chain, isLink));
    const objects = { subject: type.name, before: stored(type, []), members };
    if (!now || now.abstract) return [objects];
    if (type.is_setting) return [];

    const risks: Risk[] = words.has("delete") ? [{ ...objects, after: stored(now, []) }] : [];
    if (type.ai_indexes.some((id) => !now.ai_indexes.includes(id)))
      risks.push({ subject: `${type.name}.ext::ai::index`, before: objects.before });
    for (const { chain, isLink } of pointers) {
      const at = { subject: subjectOf(before, type, chain), before: stored(type, chain, isLink) };
      const chainNow = follow(now, chain);
      // A link's properties go with it, and are not counted a second time.
      if (chainNow.length < chain.length - 1) continue;
      const [was, is] = [chain.at(-1), chainNow[chain.length - 1]];
      if (!was || !is) {
        risks.push(at);
        continue;
      }
      const reshaped = chain.some(
        ({ multi, target_id }, step) => multi !== chainNow[step]?.multi || target_id !== chainNow[step].target_id,
      );
      const formerType = !isLink && was.target_id !== is.target_id ? { formerType: was.target_name } : {};
      const targetIds = isLink
        ? concrete.filter((other) => leavesLink(other, was, is, before, after)).map(({ id }) => id)
        : [];
      if (reshaped || mayOverwrite(chain))
        risks.push({ ...at, after: { ...stored(now, chainNow, isLink), ...formerType } });
      if (targetIds.length > 0) risks.push({ ...at, before: { ...at.before, targetIds } });
    }
    return risks;
  });
}

function stored({ id, name, is_setting }: ObjectType, chain: Pointer[], isLink = false): StoredData {
  return { type: { id, name, is_setting }, path: names(chain), isLink };
}

function storedPointers({ properties, links }: ObjectType): { chain: Pointer[]; isLink: boolean }[] {
  const all = [
    ...properties.map((property) => ({ chain: [property], isLink: false })),
    ...links.map((link) => ({ chain: [link], isLink: true })),
    ...links.flatMap((link) => (link.properties ?? []).map((property) => ({ chain: [link, property], isLink: false }))),
  ];
  return all.filter(({ chain }) => chain.every(({ computed }) => !computed));
}

/** The same pointers in the type as it is now, as far as they are still stored. */
function follow({ properties, links }: ObjectType, chain: Pointer[]): Pointer[] {
  const find = (among: Pointer[] = [], wanted?: Pointer): Pointer | undefined =>
    among.find(({ id, computed }) => id === wanted?.id && !computed);
  const first = find([...properties, ...links], chain[0]);
  return [first, find(first?.properties, chain[1])].filter((pointer) => pointer !== undefined);
}

/** Whether links to objects of this type go, because the type does or because it no longer is what the link leads to. */
function leavesLink(type: ObjectType, was: Pointer, is: Pointer, before: Catalog, after: Catalog): boolean {
  // A target that is not in the catalog is a union or a built-in type, which may stand for any.
  const fits = ({ id, ancestors }: ObjectType, { target_id }: Pointer, catalog: Catalog): boolean =>
    !catalog.has(target_id) || [{ id }, ...ancestors].some((each) => each.id === target_id);
  const now = after.get(type.id);
  return fits(type, was, before) && (!now || (was.target_id === is.target_id && !fits(now, is, after)));
}

/** An inherited property goes by the type that declares it, as it does in the schema's files. */
function subjectOf(catalog: Catalog, type: ObjectType, chain: Pointer[]): string {
  const has = ({ properties, links }: ObjectType): boolean =>
    [...properties, ...links].some(({ name }) => name === chain[0]?.name);
  const declaring = type.ancestors.flatMap(({ id }) => catalog.get(id) ?? []).findLast(has) ?? type;
  return `${declaring.name}.${names(chain).join("@")}`;
}

function names(chain: Pointer[]): string[] {
  return chain.map(({ name }) => name);
}
