import { expect, test } from "bun:test";
import { findRisks } from "./risks.ts";

/** Ids are names with a `#`, unless they are given, as for a rename. */
const pointer = (name, more = {}) => ({
  id: `#${name}`,
  name,
  multi: false,
  computed: false,
  target_id: "#str",
  target_name: "std::str",
  ...more,
});
const link = (name, target, more = {}) => pointer(name, { target_id: `#${target}`, properties: [], ...more });
const type = (name, more = {}) => ({
  id: `#${name}`,
  name,
  abstract: false,
  is_setting: false,
  ancestors: [],
  links: [],
  properties: [],
  ai_indexes: [],
  ...more,
});
const catalog = (types) => new Map(types.map((each) => [each.id, each]));

/** A "?" marks a risk that is decided by comparing the values. */
function risks(before, after, ...words) {
  return findRisks(catalog(before), catalog(after), new Set(words)).map(
    ({ subject, before: { targetIds }, after: now }) =>
      `${subject}${targetIds ? ` to ${targetIds}` : ""}${now ? "?" : ""}`,
  );
}

const NAME = pointer("name");
const user = (more) => type("User", { properties: [NAME], ...more });
const named = (more) => user({ properties: [{ ...NAME, ...more }] });
const post = (more) => type("Post", { links: [link("by", "User", { properties: [pointer("since")], ...more })] });
const ADMIN = type("Admin", { ancestors: [{ id: "#User" }] });

test.each([
  ["no change", [user(), post()], [user(), post()], []],
  ["a renamed type and property", [user()], [{ ...named({ name: "title" }), name: "Person" }], []],
  ["a dropped type", [user()], [], ["User"]],
  ["a type that is made anew", [user()], [user({ id: "#other" })], ["User"]],
  ["a type that turns abstract", [user()], [user({ abstract: true })], ["User"]],
  ["a dropped abstract type", [user({ abstract: true })], [], []],
  ["a dropped property", [user()], [type("User")], ["User.name"]],
  ["a property that turns computed", [user()], [named({ computed: true })], ["User.name"]],
  ["a dropped computed property", [named({ computed: true })], [type("User")], []],
  ["another type of a property", [user()], [named({ target_id: "#int" })], ["User.name?"]],
  ["a property that turns single", [named({ multi: true })], [user()], ["User.name?"]],
  ["a dropped link", [user(), post()], [user(), type("Post")], ["Post.by"]],
  ["a dropped property of a link", [user(), post()], [user(), post({ properties: [] })], ["Post.by@since"]],
  [
    "a narrowed link",
    [user(), ADMIN, post()],
    [user(), ADMIN, post({ target_id: "#Admin" })],
    ["Post.by?", "Post.by@since?"],
  ],
  ["a dropped subtype of a link's target", [user(), ADMIN, post()], [user(), post()], ["Admin", "Post.by to #Admin"]],
  [
    "a type that no longer extends a link's target",
    [user(), ADMIN, post()],
    [user(), type("Admin"), post()],
    ["Post.by to #Admin"],
  ],
  ["a dropped AI index", [user({ ai_indexes: ["1"] })], [user()], ["User.ext::ai::index"]],
  ["an extension that goes", [type("ext::a::Config", { is_setting: true })], [], ["ext::a::Config"]],
])("%s", (_name, before, after, expected) => {
  expect(risks(before, after)).toEqual(expected);
});

test("an inherited property goes by the type that declares it, once for each type that stores it", () => {
  const heir = (name, properties) => type(name, { ancestors: [{ id: "#User" }], properties });
  const before = [user({ abstract: true }), heir("A", [NAME]), heir("B", [NAME])];
  expect(risks(before, [type("User", { abstract: true }), heir("A", []), heir("B", [])])).toEqual([
    "User.name",
    "User.name",
  ]);
});

test("a delete puts all objects at risk, and an update only what it names", () => {
  const types = [user(), post()];
  expect(risks(types, types, "delete")).toEqual(["User?", "Post?"]);
  expect(risks(types, types, "update", "name")).toEqual(["User.name?"]);
  expect(risks(types, types, "insert", "name")).toEqual([]);
});
