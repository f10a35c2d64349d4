/** A schema as data. Types are referred to by identity, so that a rename is one assignment. */
export interface Model {
  types: ObjectType[];
  enumeration: { name: string; labels: string[] };
}

export interface ObjectType {
  name: string;
  abstract: boolean;
  base?: ObjectType;
  /** Whether an access policy hides every object. */
  hidden: boolean;
  properties: Property[];
  links: ProjectLink[];
}

/** A property's name that every query has to quote. */
export const KEYWORD = "select";

export const SCALARS = ["str", "int32", "int64", "float64", "enum"] as const;

export interface Property {
  name: string;
  scalar: (typeof SCALARS)[number];
  multi?: boolean;
  required?: boolean;
  computed?: boolean;
}

export interface ProjectLink {
  name: string;
  target: ObjectType;
  multi?: boolean;
  computed?: boolean;
  properties: Property[];
}

export function firstModel(): Model {
  const type = (name: string, rest: Partial<ObjectType>): ObjectType => ({
    name,
    abstract: false,
    hidden: false,
    properties: [],
    links: [],
    ...rest,
  });
  const named = type("Named", { abstract: true, properties: [{ name: "name", scalar: "str" }] });
  const user = type("User", {
    base: named,
    hidden: true,
    properties: [
      { name: "tags", scalar: "str", multi: true },
      { name: "color", scalar: "enum" },
    ],
  });
  const admin = type("Admin", { base: user, properties: [{ name: "level", scalar: "int32" }] });
  const post = type("Post", {
    properties: [{ name: KEYWORD, scalar: "float64" }],
    links: [
      { name: "author", target: user, properties: [] },
      { name: "readers", target: user, multi: true, properties: [{ name: "since", scalar: "int64" }] },
    ],
  });
  return { types: [named, user, admin, post], enumeration: { name: "Color", labels: ["Red", "Green", "Blue"] } };
}

/** The type, and then its ancestors. */
export function lineage(type: ObjectType): ObjectType[] {
  return [type, ...(type.base ? lineage(type.base) : [])];
}

export function scalarName({ scalar }: Property, { enumeration }: Model): string {
  return scalar === "enum" ? enumeration.name : scalar;
}

export function schemaText(model: Model): string {
  const words = (...all: (string | false | undefined)[]): string => all.filter(Boolean).join(" ");
  const property = (each: Property): string => {
    const scalar = scalarName(each, model);
    return each.computed
      ? `\`${each.name}\` := <${scalar}>{};`
      : words(each.required && "required", each.multi && "multi", `\`${each.name}\`: ${scalar};`);
  };
  const link = ({ name, target, multi, computed, properties }: ProjectLink): string =>
    computed
      ? `${name} := <${target.name}>{};`
      : words(multi && "multi", `${name}: ${target.name} {`, ...properties.map(property), "};");
  const types = model.types.map(({ name, abstract, base, hidden, properties, links }) =>
    words(
      abstract && "abstract",
      `type ${name}`,
      base && `extending ${base.name}`,
      "{",
      ...properties.map(property),
      ...links.map(link),
      hidden && `access policy hide_${name.toLowerCase()} allow all using (false);`,
      "};",
    ),
  );
  const { name, labels } = model.enumeration;
  return `module default {\nscalar type ${name} extending enum<${labels.join(", ")}>;\n${types.join("\n")}\n}\n`;
}
