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
  expect(changeLines(changes, losses).slice(39)).toEqual([
    "+ T39",
    "− A.b   2 values would be lost",
    "… and 10 more changes",
    "! C.link   1 value would be lost",
  ]);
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
