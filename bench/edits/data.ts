import type { Dice } from "./dice.ts";
import type { Model, Property } from "./model.ts";
import { lineage, scalarName } from "./model.ts";

/** Inserts for one more object of each type, save a few, so that some types and properties stay empty. */
export function randomInserts(model: Model, dice: Dice): string[] {
  const value = (property: Property): string => {
    const number = dice.unique();
    if (property.scalar === "enum") return `${model.enumeration.name}.${dice.pick(model.enumeration.labels)}`;
    // Most text is digits, so that a cast to a number is not always refused.
    if (property.scalar === "str") return dice.chance(0.9) ? `'0${number}'` : `'text ${number}'`;
    return `<${scalarName(property, model)}>${number}${property.scalar === "float64" ? ".25" : ""}`;
  };
  const filled = <Member extends { computed?: boolean; required?: boolean }>(members: Member[]): Member[] =>
    members.filter(({ computed, required }) => !computed && (required || dice.chance(0.8)));

  return model.types
    .filter(({ abstract }) => !abstract && dice.chance(0.85))
    .map((type) => {
      const properties = filled(lineage(type).flatMap((each) => each.properties)).map(
        (each) => `\`${each.name}\` := ${each.multi ? `{${value(each)}, ${value(each)}}` : value(each)}`,
      );
      const links = filled(lineage(type).flatMap((each) => each.links)).map(({ name, target, multi, properties }) => {
        const shape = filled(properties).map((each) => `@\`${each.name}\` := ${value(each)}`);
        const order = dice.chance(0.5) ? "asc" : "desc";
        return `${name} := (select detached ${target.name} { ${shape.join(", ")} } order by .id ${order} limit ${multi ? 2 : 1})`;
      });
      // With the same ids, both branches link the same objects.
      const id = `id := <uuid>'00000000-0000-4000-8000-${String(dice.unique()).padStart(12, "0")}'`;
      return `insert ${type.name} { ${[id, ...properties, ...links].join(", ")} }`;
    });
}
