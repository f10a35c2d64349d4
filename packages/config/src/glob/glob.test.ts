import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { holds } from "../../../../tests/support/property.ts";
import { bePatient } from "../../../../tests/support/until.ts";
import { compileGlob, escapeGlob } from "./compile.ts";
import { GlobCursor } from "./cursor.ts";

bePatient();

const compile = (glob, windows = false) => compileGlob(glob, { roots: [windows ? "C:\\app" : "/my [app]"], windows });

/** Walks down to the file as a watcher does: a folder that is pruned hides it. */
function ownersOf(entries, path) {
  const names = path.split("/");
  const file = names.pop();
  const step = (cursor, name) => {
    // A cursor remembers what it found for a sibling, which must not leak into this answer.
    for (const sibling of ["a", "other", "node_modules"]) cursor?.enter(sibling);
    return cursor?.enter(name);
  };
  const cursor = names.reduce(step, GlobCursor.atRoot(entries));
  const owners = cursor?.match(file) ?? [];
  return owners;
}

const matches = (globs, path, windows = false) =>
  ownersOf([["rule", [globs].flat().map((glob) => compile(glob, windows))]], path).length > 0;

test.each([
  ["*.gel", ["a.gel", ".a.gel", "\n.gel"], ["d/a.gel", "agel", "a.GEL", "a.gel\n"]],
  ["q/*", ["q/a"], ["q/d/a", "q"]],
  ["a?", ["ab", "a😀"], ["a", "a/b", "abc"]],
  ["db/**.gel", ["db/a.gel", "db/x/y/a.gel"], ["a.gel", "db.gel"]],
  ["db/**", ["db/a", "db/x/.a"], ["db"]],
  ["a**z", ["az", "abz", "a/z", "ab/c/yz"], ["b/z"]],
  ["{a,b{c,d}}.x", ["a.x", "bc.x", "bd.x"], ["b.x"]],
  ["{a}", ["a"], ["{a}"]],
  ["{1..3}", ["1..3"], ["2"]],
  ["{a/b,c}/*", ["a/b/x", "c/x"], ["a/x"]],
  ["[!a]", ["b", "!"], ["a"]],
  ["[^a-c]", ["d"], ["b"]],
  ["[]a-]", ["]", "a", "-"], ["b"]],
  ["[ab]", ["a"], ["[ab]"]],
  ["\\[id\\]/\\*", ["[id]/*"], ["i/a"]],
  ["app/(group)/+(a)@(b) $*|.ts", ["app/(group)/+(a)@(b) $x|.ts"], ["app/group/ab $x|.ts"]],
  ['"*"', ['"a"'], ["a"]],
  ["./q/./a/../*.x", ["q/b.x"], ["q/a/b.x"]],
  ["queries", ["queries", "queries/a", "queries/a/b"], ["queries2/a"]],
  ["*/", ["d/a/b"], ["d"]],
  [".", ["a", "d/a"], [".git/HEAD"]],
  ["/my [app]/q/*", ["q/a"], []],
  ["caf\u00e9/?", ["cafe\u0301/e\u0301"], ["cafe/a"]],
  ["cafe\u0301*", ["caf\u00e9"], []],
  ["**/*.js", ["a/b.js"], ["node_modules/b.js", "a/node_modules/b.js", ".git/b.js"]],
  ["node_modules/x/**", ["node_modules/x/node_modules/y"], ["node_modules/x/.git/y"]],
  [
    ["**", "!*.md", "!gen"],
    ["a", "d/a.md"],
    ["a.md", "gen/a"],
  ],
])("%j", (globs, yes, no) => {
  expect([...yes, ...no].filter((path) => matches(globs, path))).toEqual(yes);
});

test.each([
  "../x",
  "..",
  "a/../../x",
  "**/../x",
  "/etc/*",
  "/my [app]2/x",
  "~/x",
  "~me/x",
  "{a,../b}",
  "{a,/b}",
  ".{.,}/x",
  "!../x",
])("%s is outside the project", (glob) => expect(() => compile(glob)).toThrow("outside"));

test.each(["", "!", "a{b", "a[b", "a\\", "[z-a]"])("%j is refused", (glob) => expect(() => compile(glob)).toThrow());

test("on Windows a backslash separates, where it does not escape", () => {
  expect(matches("queries\\**\\*.edgeql", "queries/a/b.edgeql", true)).toBe(true);
  expect(matches("c:\\app\\q\\*", "q/a", true)).toBe(true);
  expect(matches("q/\\[id\\]", "q/[id]", true)).toBe(true);
  for (const glob of ["..\\x", "D:\\x", "\\\\server\\x"]) expect(() => compile(glob, true)).toThrow("outside");
});

test("any name matches itself once escaped, also beside a wildcard", () => {
  const name = fc.string({ minLength: 1 }).filter((text) => !text.includes("/") && !/^\.\.?$/.test(text));
  return holds(
    fc.property(
      name,
      (text) => matches(escapeGlob(text), text) && matches(`?${escapeGlob(`x${text}`)}*`, `yx${text}z`),
    ),
    500,
  );
});

test("a pruned folder holds no match: the walk agrees with a model that sees whole paths", () => {
  const PARTS = {
    a: "a",
    b: "b",
    "*": "[^/]*",
    "a*": "a[^/]*",
    "?b": "[^/]b",
    "[!a]": "[^a/]",
    "{a,ab}": "(?:a|ab)",
    "**": "",
  };
  const model = (parts) => {
    const last = parts.at(-1);
    const start = parts.slice(0, -1).map((part) => (part === "**" ? "(?:[^/]+/)*" : `${PARTS[part]}/`));
    const end = last === "**" ? ".+" : PARTS[last] + (/[*?[]/.test(last) ? "" : "(?:/.+)?");
    return new RegExp(`^${start.join("")}${end}$`);
  };
  const glob = fc.tuple(
    fc.constantFrom("", "", "!"),
    fc.array(fc.constantFrom(...Object.keys(PARTS)), { minLength: 1, maxLength: 4 }),
  );
  const rules = fc.array(fc.array(glob, { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 4 });
  const path = fc
    .array(fc.constantFrom("a", "b", "ab", "c"), { minLength: 1, maxLength: 5 })
    .map((names) => names.join("/"));
  return holds(
    fc.property(rules, path, (rules, path) => {
      const has = (globs, sign) => globs.some(([mark, parts]) => mark === sign && model(parts).test(path));
      const expected = rules.flatMap((globs, rule) => (has(globs, "") && !has(globs, "!") ? [rule] : []));
      const entries = rules.map((globs, rule) => [rule, globs.map(([mark, parts]) => compile(mark + parts.join("/")))]);
      expect(ownersOf(entries, path).sort()).toEqual(expected);
    }),
    3000,
  );
});
