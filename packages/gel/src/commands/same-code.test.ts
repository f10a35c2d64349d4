import { expect, test } from "bun:test";
import { isSameCode } from "./same-code.ts";

const spec = (type) => `spec.set("${crypto.randomUUID()}", ${JSON.stringify(type)} as any);\n`;
const [a, b] = [{ name: "a" }, { name: "b" }];

test.each([
  [true, "members in another order", "A {\n  a,\n  b\n}", "A {\n  b,\n  a\n}"],
  [false, "a member of another type", "A\n  a\nB\n  b", "A\n  b\nB\n  a"],
  [true, "objects of a line in another order", spec({ all: [{ in: [a, b] }, a] }), spec({ all: [a, { in: [b, a] }] })],
  [false, "another object in a line", spec({ all: [a, b] }), spec({ all: [a, a] })],
  [false, "an enum's members in another order", spec({ values: ["a", "b"] }), spec({ values: ["b", "a"] })],
  [false, "braces that are no JSON", 'f({"a": x})', 'f({"a": y})'],
])("the same code is %p of %s", (isSame, _what, first, second) => expect(isSameCode(first, second)).toBe(isSame));
