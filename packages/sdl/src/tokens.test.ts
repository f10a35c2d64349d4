import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { holds } from "../../../tests/support/property.ts";
import { quoteName, quoteText } from "./quote.ts";
import { tokenize, unquoted } from "./tokens.ts";

const texts = (source) => tokenize(source).map(({ text }) => text);

test.each(['"a # }"', "'a\\''", "r'a\\'", "$x$ $$ { $x$", "`a``}`", '"a \\(f("b")) c"'])("%s is one token", (token) => {
  expect(texts(`a := ${token}; # it's {`)).toEqual(["a", ":=", token, ";"]);
});

test.each([
  ['a { "b }', 4, 'this string has no closing "'],
  ["a { (b }", 7, 'expected ")", found "}"'],
  ["a { b", 2, 'this "{" is never closed'],
  ["a }", 2, 'this "}" closes nothing'],
])("the mistake in %s is found", (source, offset, message) => {
  expect(() => tokenize(source)).toThrow(expect.objectContaining({ offset, message }));
});

test("whatever a name or a text has in it, quoted it is one token", () => {
  const anything = fc.string({ unit: fc.constantFrom(..."`'\"\\(){};#$\n aé😀"), minLength: 1 });
  holds(
    fc.property(anything, (text) => {
      expect(texts(quoteName(text)).map(unquoted)).toEqual([text]);
      expect(texts(quoteText(text))).toEqual([quoteText(text)]);
    }),
    200,
  );
});
