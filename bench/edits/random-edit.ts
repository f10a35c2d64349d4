import type { Dice } from "./dice.ts";
import type { Model, ObjectType, ProjectLink, Property } from "./model.ts";
import { KEYWORD, lineage, SCALARS } from "./model.ts";

/** What an edit may work on, all chosen at random. `property` and `link` are those of `type`. */
interface Choice {
  model: Model;
  dice: Dice;
  type: ObjectType;
  other: ObjectType;
  property?: Property;
  link?: ProjectLink;
  linkProperty?: Property;
  scalar: Property["scalar"];
  /** For a new name. */
  number: number;
}

const MOST_TYPES = 5;

/** Each changes the model, or does nothing where it does not fit what was chosen. */
const EDITS: Record<string, (choice: Choice) => unknown> = {
  "add a type": ({ model, dice, other, scalar, number }) =>
    model.types.length < MOST_TYPES &&
    model.types.push({
      name: `Type${number}`,
      abstract: false,
      hidden: false,
      base: dice.chance(0.5) ? other : undefined,
      properties: [{ name: `p${number}`, scalar }],
      links: [],
    }),
  "drop a type": ({ model, type }) => model.types.length > 2 && dropType(model, type),
  "rename a type": ({ type, number }) => set(type, { name: `Type${number}` }),
  "abstract or not": ({ type }) => set(type, { abstract: !type.abstract }),
  "add or drop a policy": ({ type }) => set(type, { hidden: !type.hidden }),
  "set a base": ({ type, other }) => lineage(other).includes(type) || set(type, { base: other }),
  "drop a base": ({ type }) => set(type, { base: undefined }),

  "add a property": ({ type, dice, scalar, number }) =>
    type.properties.push({ name: `p${number}`, scalar, multi: dice.chance(0.4) }),
  "drop a property": ({ type, property }) => remove(type.properties, property),
  "rename a property": ({ property, number }) => set(property, { name: `p${number}` }),
  // `gel` does not quote a keyword in the expressions that it makes up for these two, so it cannot be compared there.
  "cast a property": ({ property, scalar }) => property?.name === KEYWORD || set(property, { scalar }),
  "property multi or single": ({ property }) =>
    property?.name === KEYWORD || set(property, { multi: !property?.multi }),
  "property required or not": ({ property }) => set(property, { required: !property?.required }),
  "property computed or stored": ({ property }) => set(property, { computed: !property?.computed }),
  "move a property to the base": ({ type, property }) => move(property, type, type.base),
  "move a property to a subtype": ({ type, other, property }) => other.base === type && move(property, type, other),

  "add a link": ({ type, other, dice, scalar, number }) =>
    type.links.push({
      name: `l${number}`,
      target: other,
      multi: dice.chance(0.5),
      properties: dice.chance(0.5) ? [{ name: `p${number}`, scalar }] : [],
    }),
  "drop a link": ({ type, link }) => remove(type.links, link),
  "rename a link": ({ link, number }) => set(link, { name: `l${number}` }),
  "retarget a link": ({ link, other }) => set(link, { target: other }),
  "link multi or single": ({ link }) => set(link, { multi: !link?.multi }),
  "link computed or stored": ({ link }) => set(link, { computed: !link?.computed }),

  "add a link property": ({ link, scalar, number }) => link?.properties.push({ name: `p${number}`, scalar }),
  "drop a link property": ({ link, linkProperty }) => link && remove(link.properties, linkProperty),
  "rename a link property": ({ linkProperty, number }) => set(linkProperty, { name: `p${number}` }),
  "cast a link property": ({ linkProperty, scalar }) => set(linkProperty, { scalar }),

  "add an enum label": ({ model, number }) => model.enumeration.labels.push(`Label${number}`),
  "drop an enum label": ({ model: { enumeration }, dice }) =>
    enumeration.labels.length > 1 && remove(enumeration.labels, dice.pick(enumeration.labels)),
  "reorder the enum": ({ model }) => model.enumeration.labels.reverse(),
  "rename the enum": ({ model, number }) => set(model.enumeration, { name: `Enum${number}` }),
};

/** Half of all edits are drawn from these alone, since the others seldom put data at risk. */
const RISKY = Object.entries(EDITS).filter(([name]) => /^(drop|cast|move|retarget)|single|computed/.test(name));

/** Makes one edit that changes what `describe` says of the model, and returns its name. */
export function editAtRandom(model: Model, dice: Dice, describe: (model: Model) => string): string {
  const before = describe(model);
  for (;;) {
    const [name, edit] = dice.pick(dice.chance(0.5) ? RISKY : Object.entries(EDITS)) ?? [];
    // Few choices fit some edits. Without more tries, those would hardly ever be made.
    for (let tries = 0; name && edit && tries < 20; tries++) {
      const [type, other] = [dice.pick(model.types), dice.pick(model.types)];
      if (!type || !other) throw new Error("the model has no types");
      const [property, link, scalar] = [dice.pick(type.properties), dice.pick(type.links), dice.pick(SCALARS) ?? "str"];
      const linkProperty = dice.pick(link?.properties ?? []);
      edit({ model, dice, type, other, property, link, linkProperty, scalar, number: dice.unique() });
      if (describe(model) !== before) return name;
    }
  }
}

function set<Part extends object>(part: Part | undefined, change: Partial<Part>): void {
  if (part) Object.assign(part, change);
}

function remove<Item>(items: Item[], item: Item | undefined): void {
  if (item !== undefined) items.splice(items.indexOf(item), 1);
}

function move(property: Property | undefined, from: ObjectType, to: ObjectType | undefined): void {
  if (!property || !to) return;
  remove(from.properties, property);
  to.properties.push(property);
}

function dropType(model: Model, dropped: ObjectType): void {
  remove(model.types, dropped);
  for (const type of model.types) {
    if (type.base === dropped) type.base = dropped.base;
    type.links = type.links.filter(({ target }) => target !== dropped);
  }
}
