/* A small schema in two modules and both syntaxes, with the edits of a working day and queries that they may alter. */
import type { Dice } from "../edits/dice.ts";

interface Member {
  name: string;
  /** The qualifiers, such as `required`. */
  lead: string;
  target: string;
  isLink?: boolean;
  computed?: string;
  inner: string[];
  isOldSyntax: boolean;
}

interface ObjectType {
  /** With its module. */
  name: string;
  abstract?: boolean;
  base?: string;
  members: Member[];
  /** Indexes, constraints, annotations and policies. */
  extras: string[];
}

export interface RandomSchema {
  labels: string[];
  types: ObjectType[];
}

const VALUES: Record<string, (n: number) => string> = {
  str: (n) => `'v${n} # }; é'`,
  int64: (n) => `${n}`,
  bool: (n) => `${n % 2 === 0}`,
  "array<str>": (n) => `['a${n}']`,
  "default::Kind": () => "default::Kind.A",
};

export function firstSchema(): RandomSchema {
  const plain = (name: string, target = "str"): Member => ({ name, lead: "", target, inner: [], isOldSyntax: false });
  const owner = { ...plain("owner", "default::User"), isLink: true };
  return {
    labels: ["A", "B"],
    types: [
      { name: "default::Named", abstract: true, members: [plain("name")], extras: [] },
      { name: "default::User", base: "default::Named", members: [plain("kind", "default::Kind")], extras: [] },
      { name: "shop::Item", members: [plain("price", "int64"), owner], extras: [] },
    ],
  };
}

/** One file for each module. Within a module, names go without it. */
export function textsOf({ labels, types }: RandomSchema): string[] {
  return ["default", "shop"].map((module) => {
    const own = types.filter(({ name }) => name.startsWith(`${module}::`)).map(typeText);
    const scalars = module === "default" ? [`scalar type Kind extending enum<${labels.join(", ")}>;`] : [];
    return `module ${module} {\n${[...scalars, ...own].join("\n").replaceAll(`${module}::`, "")}\n}\n`;
  });
}

function typeText({ name, abstract, base, members, extras }: ObjectType): string {
  const lines = [...members.map(memberText), ...extras].map((line) => `  ${line}; # a comment with a }\n`);
  return `${abstract ? "abstract " : ""}type ${name}${base ? ` extending ${base}` : ""} {\n${lines.join("")}}`;
}

function memberText({ name, lead, target, isLink, computed, inner, isOldSyntax }: Member): string {
  const start = [lead, isOldSyntax && (isLink ? "link" : "property"), name].filter(Boolean).join(" ");
  if (computed) return `${start} := ${computed}`;
  return `${start}${isOldSyntax ? " ->" : ":"} ${target}${inner.length > 0 ? ` { ${inner.join("; ")} }` : ""}`;
}

/** Changes the schema, and says how. `focus` is the type that it has changed. */
export function editEveryday(schema: RandomSchema, dice: Dice): { what: string; focus: ObjectType } {
  for (;;) {
    const focus = dice.pick(schema.types) as ObjectType;
    const [what, edit] = dice.pick(Object.entries(EDITS)) as [string, Edit];
    if (edit(focus, dice, schema)) return { what, focus };
  }
}

type Edit = (type: ObjectType, dice: Dice, schema: RandomSchema) => unknown;

const stored = ({ members }: ObjectType): Member[] => members.filter(({ computed, isLink }) => !computed && !isLink);
const computeds = ({ members }: ObjectType): Member[] => members.filter(({ computed }) => computed);
const singles = (type: ObjectType): Member[] => stored(type).filter(({ lead }) => lead !== "multi");
const removeOne = <Item>(items: Item[], dice: Dice): boolean =>
  items.splice(dice.pick([...items.keys()]) ?? 0, 1).length > 0;

function newProperty(dice: Dice): Member {
  const [n, target] = [dice.unique(), dice.pick(Object.keys(VALUES)) as string];
  const lead = dice.pick(["", "", "required", "optional", "multi"]) as string;
  const inner = dice.chance(lead === "required" ? 0.8 : 0.3) ? [`default := ${VALUES[target]?.(n)}`] : [];
  return { name: dice.chance(0.15) ? `\`p ${n}\`` : `p${n}`, lead, target, inner, isOldSyntax: dice.chance(0.4) };
}

function newLink(dice: Dice, { types }: RandomSchema): Member {
  const inner = ["on target delete allow", "rank: int16", "annotation title := 'a link'"].filter(() =>
    dice.chance(0.3),
  );
  const [lead, target] = [dice.chance(0.5) ? "multi" : "", dice.pick(types)?.name ?? ""];
  return { name: `l${dice.unique()}`, lead, target, isLink: true, inner, isOldSyntax: dice.chance(0.4) };
}

/** Adds a line to a list, or takes out the one that starts alike. */
function toggle(lines: string[] | undefined, line: string): boolean {
  const at = lines?.findIndex((each) => each.slice(0, 10) === line.slice(0, 10)) ?? -1;
  if (at >= 0) lines?.splice(at, 1);
  else lines?.push(line);
  return lines !== undefined;
}

const EDITS: Record<string, Edit> = {
  "add a property": (type, dice) => type.members.push(newProperty(dice)),
  "add two properties": (type, dice) => type.members.push(newProperty(dice), newProperty(dice)),
  "add a link": (type, dice, schema) => type.members.push(newLink(dice, schema)),
  "add a type": (_type, dice, schema) =>
    schema.types.length < 5 &&
    schema.types.push({
      name: `${dice.pick(["default", "shop"])}::T${dice.unique()}`,
      base: dice.chance(0.4) ? dice.pick(schema.types)?.name : undefined,
      members: [newProperty(dice), newLink(dice, schema)],
      extras: [],
    }),
  "add a computed": (type, dice) => {
    const source = dice.pick(singles(type));
    return source && type.members.unshift({ ...newProperty(dice), lead: "", computed: `.${source.name}` });
  },
  "change a computed": (type, dice) => {
    const [member, source] = [dice.pick(computeds(type)), dice.pick(stored(type))];
    const computed = dice.pick([`.${source?.name}`, `exists .${source?.name}`, `{1, ${dice.unique()}}`]);
    return member && source && Object.assign(member, { lead: "", isLink: false, computed });
  },
  "rename a computed": (type, dice) => {
    const member = dice.pick(computeds(type));
    return member && Object.assign(member, { name: `c${dice.unique()}` });
  },
  "put a property in the place of a computed": (type, dice) => {
    const member = dice.pick(computeds(type));
    return member && type.members.splice(type.members.indexOf(member), 1, newProperty(dice));
  },
  "put a computed in the place of a property": (type, dice) => {
    const member = dice.chance(0.3) && dice.pick(stored(type));
    return (
      member && type.members.splice(type.members.indexOf(member), 1, { ...newProperty(dice), lead: "", computed: "1" })
    );
  },
  "add a backlink": (type, dice, { types }) => {
    const link = dice.pick(type.members.filter(({ isLink, computed }) => isLink && !computed));
    const member = {
      ...newLink(dice, { labels: [], types }),
      lead: "multi",
      computed: `.<${link?.name}[is ${type.name}]`,
    };
    return types.find(({ name }) => name === link?.target)?.members.push(member);
  },
  "add or drop an index": (type, dice) => {
    const member = dice.pick(singles(type));
    return member && toggle(type.extras, `index on (.${member.name})`);
  },
  "add or drop a constraint of a type": (type, dice) => {
    const member = dice.pick(singles(type));
    return member && toggle(type.extras, `constraint exclusive on (.${member.name})`);
  },
  "add or drop a constraint": (type, dice) => {
    const member = dice.pick(stored(type));
    const isLength = member?.target === "str" && dice.chance(0.5);
    return toggle(member?.inner, isLength ? "constraint min_len_value(2)" : "constraint exclusive");
  },
  "add or drop an annotation": (type, dice) =>
    toggle(
      dice.chance(0.5) ? type.extras : dice.pick(stored(type))?.inner,
      `annotation description := "it's ${dice.unique()}"`,
    ),
  "add or drop a policy": (type) => toggle(type.extras, "access policy open allow all using (true)"),
  "add or drop a default": (type, dice) => {
    const member = dice.pick(stored(type));
    return toggle(member?.inner, `default := ${VALUES[member?.target ?? ""]?.(dice.unique())}`);
  },
  "add a member to the enum": (_type, dice, { labels }) =>
    labels.splice(dice.chance(0.7) ? labels.length : 1, 0, `M${dice.unique()}`),
  "make a property optional": (type, dice) => {
    const member = dice.pick(stored(type).filter(({ lead }) => lead === "required"));
    return member && Object.assign(member, { lead: dice.pick(["", "optional"]) });
  },
  "make a property required": (type, dice) => {
    const member = dice.pick(stored(type).filter(({ lead }) => lead === "" || lead === "optional"));
    return member && Object.assign(member, { lead: "required" });
  },
  "give a property another type": (type, dice) => {
    const [member, target] = [dice.pick(stored(type)), dice.pick(["str", "str", "int64", "bool"])];
    return member && member.target !== target && Object.assign(member, { target });
  },
  "give a type a base, with its members": (type, dice, { types }) => {
    const base = dice.pick(types.slice(0, types.indexOf(type)));
    return base && !type.base && Object.assign(type, { base: base.name });
  },
  "drop a member": (type, dice) => removeOne(type.members, dice),
  "drop another member": (type, dice) => type.members.length > 3 && removeOne(type.members, dice),
  "drop a type": (type, _dice, { types }) => types.indexOf(type) > 2 && types.splice(types.indexOf(type), 1),
  "rename a property": (type, dice) => {
    const member = dice.chance(0.3) && dice.pick(stored(type));
    return member && Object.assign(member, { name: `r${dice.unique()}` });
  },
};

/** A query about this type, or about one that leads to it. */
export function randomQuery(type: ObjectType, { types }: RandomSchema, dice: Dice): string {
  const members = type.members.map(({ name }) => name);
  const property = dice.pick(singles(type));
  const ways = types.flatMap((from) =>
    from.members.flatMap(({ name, target, isLink }) =>
      isLink && target === type.name ? [`select ${from.name} { ${name}: { * } }`, `select ${from.name} { ** }`] : [],
    ),
  );
  const heirs = types.filter(({ base }) => base === type.name).map(({ name }) => `select ${name} { * }`);
  const filtered = property && `select ${type.name} { id } filter .${property.name} = <${property.target}>$value`;
  const named = [`select ${type.name} { ${members.join(", ")} }`, `select ${type.name} { * }`, `insert ${type.name}`];
  return dice.pick([...named, ...named.slice(0, 1), ...ways, ...heirs, ...(filtered ? [filtered] : [])]) as string;
}

/** One new object of a type, with a value in each property and a target in each link. */
export function insertInto(type: ObjectType, { types }: RandomSchema, dice: Dice): string {
  const lineage = [type];
  for (const { base } of lineage) lineage.push(...types.filter(({ name }) => name === base));
  const shape = lineage
    .flatMap(({ members }) => members.filter(({ computed }) => !computed))
    .map(
      ({ name, target }) => `${name} := ${VALUES[target]?.(dice.unique()) ?? `(select detached ${target} limit 1)`}`,
    );
  return `insert ${type.name} { ${shape.join(", ")} }`;
}

/** All that the objects of a type hold, and the ids of those that they link to. */
export function readAll(type: ObjectType): string {
  const links = type.members.filter(({ isLink }) => isLink).map(({ name }) => `, ${name}`);
  return `select ${type.name} { *${links.join("")} }`;
}
