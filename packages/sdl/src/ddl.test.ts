import { describe, expect, test } from "bun:test";
import { Dice } from "../../../bench/edits/dice.ts";
import { ddlBetween } from "./ddl.ts";
import { Outline } from "./outline.ts";
import { mayAlter } from "./query-inputs.ts";
import { tokenize } from "./tokens.ts";

const outline = (body) => new Outline([`module default { ${body} }`]);
const ddl = (before, after) => ddlBetween(outline(before), outline(after))?.text.trim();

test.each([
  ["a rename", "type A { a: str }", "type A { b: str }"],
  ["a property that moves", "type A { a: str } type B", "type A; type B { a: str }"],
  ["a type that goes as one comes", "type A", "type B"],
  ["another type of a link", "type A { a: A } type B", "type A { a: B } type B"],
  ["an array in place of one value", "type A { a: str }", "type A { a: array<str> }"],
  ["another type, under a computed", "type A { a: str; b := .a }", "type A { a: json; b := .a }"],
  ["another type, with a default", "type A { a: int16 { default := 1 } }", "type A { a: int64 { default := 1 } }"],
  ["another type, and no default", "type A { a: int16 { default := 1 } }", "type A { a: str }"],
  ["another type of a link's property", "type A { a: A { b: str } }", "type A { a: A { b: json } }"],
  ["required, under a computed", "type A { a: str; b := .a }", "type A { required a: str; b := .a }"],
  ["a base that goes", "type A; type B; type C extending A, B", "type A; type B; type C extending A"],
  ["bases in another order", "type A; type B; type C extending A, B", "type A; type B; type C extending B, A"],
  ["a base from outside", "type A", "type A extending ext::auth::Identity"],
  [
    "a base with what the type has",
    "type A { a: str }; type B { a: str }",
    "type A { a: str }; type B extending A { a: str }",
  ],
  [
    "a base with what a subtype has",
    "type A { a: str }; type B; type C extending B { a: str }",
    "type A { a: str }; type B extending A; type C extending B { a: str }",
  ],
  [
    "a base with a link that a backlink follows",
    "type A { a: B }; type B { b := .<a }; type C",
    "type A { a: B }; type B { b := .<a }; type C extending A",
  ],
  [
    "a base for one side of a union",
    "type A { a: str }; type B; type C { c: A | B }",
    "type A { a: str }; type B extending A; type C { c: A | B }",
  ],
  ["single to multi", "type A { a: str }", "type A { multi a: str }"],
  ["a property that is to be computed", "type A { a: str }", "type A { a := 'a' }"],
  ["a computed that is to be stored", "type A { a: str { using ('a') } }", "type A { a: str }"],
  ["an enum that loses a member", "scalar type E extending enum<A, B>", "scalar type E extending enum<A, C>"],
  ["a function", "", "function f() -> str using ('a')"],
  ["a property twice", "type A", "type A { a: str; a: str }"],
  ["a type twice", "type A", "type A; type A"],
  ["what a subtype has", "type A; type B extending A { a: str }", "type A { a: str }; type B extending A { a: str }"],
  [
    "what another base has",
    "type A; type B { a: str }; type C extending A, B",
    "type A { a: str }; type B { a: str }; type C extending A, B",
  ],
  [
    "an overloaded property",
    "type A { a: str }",
    "type A { a: str } type B extending A { overloaded required a: str }",
  ],
  ["two types that need each other", "", "type A { b: B } type B { a: A }"],
  ["a name that hides a standard one", "type A { a: str }", "type A { a: str } scalar type str extending int64"],
  ["a property under a splat", "type A; alias B := A { * }", "type A { a: str }; alias B := A { * }"],
  [
    "a constraint that makes a computed single",
    "type A { a: str; b := (select A filter .a = 'a') }",
    "type A { a: str { constraint exclusive }; b := (select A filter .a = 'a') }",
  ],
  [
    "a computed and the constraint that makes it single",
    "type A; type B { a: A }",
    "type A { b := .<a[is B] } type B { a: A { constraint exclusive } }",
  ],
  [
    "the same in a new type",
    "",
    "type A { a: str; b := (select detached A filter .a = 'a'); constraint exclusive on (.a) }",
  ],
  ["a field that is not known", "type A { a: A }", "type A { a: A { splat_strategy := 'Explicit' } }"],
  ["an id", "", "type A { required id: uuid }"],
  ["what a base from outside may have", "", "type A extending ext::auth::Identity { required issuer: str }"],
  [
    "what a base of a link may have",
    "abstract link f; type A { link a extending f -> A }",
    "abstract link f; type A { link a extending f -> A { w: int64 } }",
  ],
  [
    "an index with embeddings in other words",
    "type A { deferred index ext::ai::index(embedding_model := 'm') on (.a) }",
    'type A { deferred index ext::ai::index(embedding_model := "m") on (.a) }',
  ],
  [
    "a module that hides a standard one",
    "type A { a: cal::local_date }",
    "type A { a: cal::local_date } module cal {}",
  ],
  [
    "a member that becomes required two bases up",
    "type A { a: str } type B extending A; type C extending B",
    "type A { required a: str } type B extending A; type C extending B",
  ],
  [
    "a default two bases up",
    "type A { a: str } type B extending A; type C extending B",
    "type A { a: str { default := '' } } type B extending A; type C extending B",
  ],
  [
    "a member in the middle of an enum that an inherited default uses",
    "scalar type E extending enum<X, Z>; type A { a: E { default := E.X } } type B extending A",
    "scalar type E extending enum<X, Y, Z>; type A { a: E { default := E.X } } type B extending A",
  ],
  ["a module that goes", "module m {}", ""],
  ["words that mean nothing", "type A", "type A { what is this }"],
])("the server plans %s", (_what, before, after) => expect(ddl(before, after)).toBeUndefined());

test("new bases go where the schema has them", () => {
  const types = "type A; type B; type C; type D { d: str };";
  expect(ddl(`${types} type E extending C`, `${types} type E extending A, default::B, C, D`)).toBe(
    "ALTER TYPE default::E EXTENDING A, default::B BEFORE default::C;\nALTER TYPE default::E EXTENDING D LAST;",
  );
});

test.each([
  ["has another expression", "a := 2", "CREATE PROPERTY a := 2"],
  ["becomes required", "required a := 1", "CREATE REQUIRED PROPERTY a := 1"],
  ["has another name", "b := 1", "CREATE PROPERTY b := 1"],
  ["makes way for a property", "b: str", "CREATE PROPERTY b: str"],
])("a computed that %s holds no data, so it is dropped", (_what, member, creation) => {
  expect(ddl("type A { property a := 1 }", `type A { ${member.replace(/\w+ ?:/, "property $&")} }`)).toBe(
    `ALTER TYPE default::A { DROP PROPERTY a; };\nALTER TYPE default::A { ${creation}; };`,
  );
});

test("a property is cast to its new type, and only the catalog can say what that loses", () => {
  const after = outline("type A { property `a b` -> std::int64 }");
  expect(ddlBetween(outline("type A { property `a b` -> str; c: str }"), after)).toMatchObject({
    text: expect.stringContaining("{ ALTER PROPERTY `a b` { SET TYPE std::int64 USING (<std::int64>.`a b`); }; };"),
    dropped: undefined,
  });
});

test("the server plans a type in a module that is not declared", () => {
  expect(ddlBetween(new Outline([""]), new Outline(["type m::A"]))).toBeUndefined();
});

test.each(["type", "index", "link", "property", "required", "multi", "constraint", "default", "annotation", "access"])(
  "a property can be called %s",
  (name) => {
    expect(ddl("type A", `type A { required ${name}: str }`)).toBe(
      `ALTER TYPE default::A { CREATE REQUIRED PROPERTY ${name}: str; };`,
    );
  },
);

test("it says which stored values go, unless that takes the catalog", () => {
  const before = "type A { a: str; b := 1; multi c: A { d: str } e: A { f: str }; index on (.a) } type B";
  const dropped = (after) => ddlBetween(outline(before), outline(after)).dropped;
  expect(dropped("type A { multi c: A } type B").toSorted((x, y) => x.path[0].localeCompare(y.path[0]))).toEqual([
    { type: "default::A", path: ["a"], isLink: false },
    { type: "default::A", path: ["c", "d"], isLink: false },
    { type: "default::A", path: ["e"], isLink: true },
  ]);
  expect(dropped(before.replace("; index on (.a)", ""))).toEqual([]);
  expect(dropped(before.replace("type B", ""))).toBeUndefined();
  const ai = outline("type A { deferred index ext::ai::index(embedding_model := 'm') on (.a) }");
  expect(ddlBetween(ai, outline("type A")).dropped).toBeUndefined();
});

test("a place in the DDL leads back to the file, but only from what is being created", () => {
  const files = ["module default { type A { old: str; index on (.old) } }", "module m { type B }"];
  const after = ["module default { type A { old: str } }", "module m { type B { é: strr } }"];
  const { text, placeOf } = ddlBetween(new Outline(files), new Outline(after));
  const places = ["strr", "CREATE", "ALTER TYPE `m`", ".old"].map((part) => placeOf(text.indexOf(part)));
  const at = (part) => ({ file: 1, offset: after[1].indexOf(part) });
  expect(places).toEqual([at("strr"), at("é"), undefined, undefined]);
});

describe("however a schema is written", () => {
  const NAMES = ["a", "type", "`a b`", "`x``y`", "`;}`", "größe", "index"];
  const STRINGS = ["'; }'", '"# {"', "'it\\'s'", "r'\\'", "$$ } ; $$", "$a$ $$ $a$", '"\\(f("}")) ;"'];
  const GAPS = [" ", "\n", "\t ", " # type X { ' \n", "\r\n"];

  function randomTypes(dice) {
    return ["default", "m", "m::inner"].flatMap((module) =>
      ["A", "`B c`"].map((name) => ({
        module,
        name,
        members: NAMES.filter(() => dice.chance(0.4)).map((member) => ({ name: member, text: dice.pick(STRINGS) })),
      })),
    );
  }

  /** In any order, layout and syntax, and over three files. */
  function written(types, dice) {
    const shuffled = (list) =>
      list
        .map((item) => [dice.pick([...Array(99).keys()]), item])
        .sort(([a], [b]) => a - b)
        .map(([, item]) => item);
    const files = [["module default {} module m { module inner {} }"], [], []];
    for (const { module, name, members } of shuffled(types)) {
      const lines = shuffled(members).map(
        (member) => `property ${member.name} ${dice.pick([":", "->"])} str { default := ${member.text} }`,
      );
      const body = `{ ${lines.map((line) => line + dice.pick([";", "", ";;"])).join(" ")} }`;
      const nested = module
        .split("::")
        .reduceRight((text, part) => `module ${part} { ${text} }`, `type ${name} ${body}`);
      dice.pick(files).push(dice.pick([nested, `module ${module} { type ${name} ${body}; };`]));
    }
    const spaced = (text) => tokenize(text).map((token) => token.text + dice.pick(GAPS));
    return new Outline(files.map((parts) => spaced(parts.join(" ")).join("")));
  }

  const seeds = [...Array(150).keys()];

  test("it is the same schema", () => {
    for (const seed of seeds) {
      const dice = new Dice(`${seed}`);
      const types = randomTypes(dice);
      expect([seed, ddlBetween(written(types, dice), written(types, dice))?.text]).toEqual([seed, ""]);
    }
  });

  test("one more property is one step, whose text is as it was written, and the way back is one drop", () => {
    for (const seed of seeds) {
      const dice = new Dice(`${seed}`);
      const types = randomTypes(dice);
      const [edited, text] = [structuredClone(types), dice.pick(STRINGS)];
      const { module, name, members } = dice.pick(edited);
      members.push({ name: "`new one`", text });
      const [before, after] = [written(types, dice), written(edited, dice)];
      const words = ({ bare }) =>
        tokenize(bare).map((token) => token.text.replace("->", ":").replace(/^`(m|inner)`$/, "$1"));
      const around = (step) => words({ bare: `ALTER TYPE ${module}::${name} { ${step}; };` });
      expect(words(ddlBetween(before, after))).toEqual(
        around(`CREATE PROPERTY \`new one\`: str { SET default := ${text}; }`),
      );
      expect(words(ddlBetween(after, before))).toEqual(around("DROP PROPERTY `new one`"));
      const alters = (query) => mayAlter(before, after, query);
      expect([`select ${name} { \`new one\` }`, `select ${name} { * }`].map(alters)).toEqual([true, true]);
    }
  });
});

test.each([
  ["in a comment", "select A { a } # b *", false],
  ["in a string", "select A { a } filter .a = 'b, *'", false],
  ["as a product", "select A { c := 2 * 3 }", false],
  ["in an interpolation", 'select A { c := "\\(.b)" }', true],
  ["of a type in a shape", "select Object { [is A].* }", true],
  ["where the query cannot be read", "select 'open", true],
])("a name or a star %s", (_where, query, expected) => {
  expect(mayAlter(outline("type A { a: str }"), outline("type A { a: str; b: str }"), query)).toBe(expected);
});

test.each([
  ["a module that hides a standard one", "select <cal::local_date>$day", "", "module cal {}"],
  [
    "an enum with the name of another module's type",
    "select T { * }",
    "module a { type S } module default { type T { s: S } scalar type S extending enum<A> }",
    "module a { type S } module default { type T { s: S } scalar type S extending enum<A, B> }",
  ],
  [
    "a subtype that makes a property read-only",
    "update A set { a := '' }",
    "module default { type A { a: str } type B extending A }",
    "module default { type A { a: str } type B extending A { overloaded a: str { readonly := true } } }",
  ],
])("%s can alter a query", (_what, query, before, after) => {
  expect(mayAlter(new Outline([before]), new Outline([after]), query)).toBe(true);
});

test("a future or an extension can alter any query", () => {
  expect(mayAlter(new Outline([""]), new Outline(["using future simple_scoping;"]), "select 1")).toBe(true);
});
