import { expect, test } from "bun:test";
import { changeLines } from "./change-lines.ts";
import { changesIn } from "./changes.ts";

test.each([
  ["CREATE TYPE default::Post { CREATE PROPERTY a: std::str; };", "+ Post", true],
  ["CREATE ABSTRACT TYPE auth::`a b`;", "+ auth::a b", true],
  ["ALTER TYPE default::User { DROP PROPERTY email; };", "− User.email", false],
  ["ALTER TYPE default::User { ALTER LINK pals { DROP PROPERTY since; }; };", "− User.pals@since", false],
  ["ALTER TYPE default::User { ALTER PROPERTY a { RENAME TO b; }; };", "~ User.a: rename to b", false],
  ["ALTER TYPE default::User RENAME TO default::Person;", "~ User: rename to Person", false],
  ["ALTER TYPE default::User DROP EXTENDING default::Named;", "~ User: drop extending Named", false],
  ["ALTER TYPE default::A { CREATE PROPERTY b := ('}; DROP TYPE A;'); };", "+ A.b", true],
  ["CREATE MIGRATION m1 ONTO initial { delete default::User; };", "~ delete User", false],
])("%s is %s", (ddl, summary, adds) => {
  expect(changesIn(ddl)).toMatchObject([{ summary, adds }]);
});

test("a long plan is cut short, but never a line that loses something", () => {
  const creates = Array.from({ length: 50 }, (_, n) => `CREATE TYPE default::T${n};`).join("");
  const changes = changesIn(`${creates} ALTER TYPE default::A { DROP PROPERTY b; };`);
  const losses = [
    { subject: "default::A.b", count: 2 },
    { subject: "default::C.link", count: 1 },
  ];
  expect(changeLines(changes, losses, true).slice(39)).toEqual([
    "+ T39",
    "− A.b   2 values would be lost",
    "… and 10 more changes",
    "! C.link   1 value would be lost",
  ]);
  expect(changeLines(changes, losses, false)).toContain("− A.b   drops 2 values");
});

test.each([
  ["UPDATE default::A SET { b := 1 };", true],
  ["WITH a := default::A DELETE a;", true],
  ["ALTER TYPE default::A { ALTER PROPERTY b { SET REQUIRED USING ('x'); }; };", true],
  ["ALTER TYPE default::A { ALTER PROPERTY b { SET TYPE std::int64 USING (len(.b)); }; };", true],
  ["ALTER TYPE default::A { CREATE PROPERTY b: std::str; };", false],
  ["CREATE FUNCTION default::f() -> std::int64 USING (1);", false],
])("%s runs on data: %p", (ddl, expected) => {
  expect(changesIn(ddl).some(({ runsOnData }) => runsOnData)).toBe(expected);
});

test.each([
  ["ALTER TYPE default::A { ALTER PROPERTY a { RENAME TO b; }; };", true],
  ["ALTER TYPE default::A RENAME TO default::B;", true],
  ["ALTER TYPE default::A { ALTER LINK a { SET MULTI; RESET default; ON TARGET DELETE ALLOW; }; };", true],
  ["ALTER TYPE default::A { DROP INDEX ON (.a); DROP ACCESS POLICY p; DROP TRIGGER t; };", true],
  ["ALTER TYPE default::A { ALTER PROPERTY a { DROP CONSTRAINT std::exclusive; }; };", true],
  ["DROP FUNCTION default::f(); ALTER GLOBAL default::g USING (1); DROP ALIAS default::B;", true],
  ["ALTER TYPE default::A { DROP INDEX ext::ai::index(embedding_model := 'm') ON (.a); };", false],
  ["ALTER TYPE default::A { ALTER PROPERTY a { USING (1); }; };", false],
  ["ALTER TYPE default::A { ALTER PROPERTY a { SET SINGLE USING (min(.a)); }; };", false],
  ["ALTER TYPE default::A { ALTER PROPERTY a { SET TYPE std::int64; }; };", false],
  ["ALTER TYPE default::A { DROP PROPERTY trigger; };", false],
  ["ALTER TYPE default::A { DROP EXTENDING default::B; };", false],
  ["ALTER TYPE default::A { SET ABSTRACT; };", false],
  ["ALTER SCALAR TYPE default::E EXTENDING enum<A>;", false],
  ["DROP EXTENSION auth;", false],
  ["DROP TYPE default::A;", false],
  ["RENAME TO x;", false],
])("%s needs no count: %p", (ddl, expected) => {
  expect(changesIn(ddl).every(({ keepsData }) => keepsData)).toBe(expected);
});
