import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { holds } from "../../../../tests/support/property.ts";
import { branchNameFor } from "./branch-name.ts";

test("a name that Gel takes is kept, and any other is made to fit and stays apart", () => {
  expect(["feature/a-b", "größe", "it's"].map((name) => branchNameFor(name, ["main"]))).toEqual([
    "feature/a-b",
    "größe",
    "it's",
  ]);
  const start = fc.constantFrom("", "@", "$", "__", "gel_watch_", "é".repeat(30));
  const name = fc.tuple(start, fc.string({ unit: "grapheme", minLength: 1 })).map((parts) => parts.join(""));
  const property = fc.property(name, (git) => {
    const [made, other] = [branchNameFor(git, [git]), branchNameFor(`${git}x`, [])];
    expect([Buffer.byteLength(made) <= 51, /^[@$]|^gel_watch_|=/.test(made), [git, other].includes(made)]).toEqual([
      true,
      false,
      false,
    ]);
  });
  holds(property, 200);
});
