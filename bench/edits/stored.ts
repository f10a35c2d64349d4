/*
 * What a branch holds, read with none of gel-watch's own counting. No name of a type or a property is part of it, so a
 * rename changes nothing here, and whatever else changes a value does. Values are compared as text, so 3 and '3' are the same.
 */
import type { RealProject } from "../real-project.ts";
import type { Model } from "./model.ts";
import { lineage } from "./model.ts";

/** An object, a value or link of an object, or a value of a link. */
export interface Fact {
  key: string;
  /** The key of the object or the link that has it. */
  owner?: string;
}

type Row = Record<string, unknown> & { id: string };

export async function readFacts(project: RealProject, model: Model): Promise<Fact[]> {
  const queries = model.types
    .filter(({ abstract }) => !abstract)
    .map((type) => {
      const properties = lineage(type).flatMap((each) => each.properties.filter(({ computed }) => !computed));
      const links = lineage(type).flatMap((each) => each.links.filter(({ computed }) => !computed));
      const shape = [
        "id",
        ...properties.map(({ name }) => `\`${name}\``),
        ...links.map((link) => `${link.name}: { id, ${link.properties.map(({ name }) => `@\`${name}\``).join(", ")} }`),
      ];
      return `select ${type.name} { ${shape.join(", ")} } filter .__type__.name = 'default::${type.name}'`;
    });
  return (await project.query<Row>(...queries)).flatMap((row) => factsOf(row));
}

function factsOf({ id, ...members }: Row, owner?: string): Fact[] {
  const key = owner ? `${owner} links ${id}` : id;
  const values = Object.values(members)
    .flat()
    .filter((value) => value !== null);
  return [
    { key, owner },
    ...values.flatMap((value) =>
      typeof value === "object" ? factsOf(value as Row, key) : { key: `${key} has ${value}`, owner: key },
    ),
  ];
}

/** The facts that are gone. What an object or a link had goes with it, and is not listed as well. */
export function lostFacts(before: Fact[], after: Fact[]): Fact[] {
  const left = Map.groupBy(after, ({ key }) => key);
  const gone = before.filter(({ key }) => !left.get(key)?.pop());
  const goneKeys = new Set(gone.map(({ key }) => key));
  return gone.filter(({ owner }) => owner === undefined || !goneKeys.has(owner));
}
