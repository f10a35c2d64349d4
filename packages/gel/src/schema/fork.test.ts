import { expect, test } from "bun:test";
import { findFork, renumbered, unnamed } from "./fork.ts";

const file = (id, parent) => {
  const name = `00001-${id}.edgeql`;
  return {
    name,
    path: `m/${name}`,
    text: `# ONTO é\nCREATE MIGRATION ${id}\n    ONTO ${parent}\n{ select '${id}'; };`,
  };
};
const history = (text) => text.split(" ").map((pair) => file(...pair.split("<")));
const ids = (files) => files.map(({ id }) => id.text).join("");

test("two lines are found whatever their lengths and the order of their files", () => {
  const { shared, lines } = findFork(history("e<d a<initial b<a c<b d<b"));
  expect([ids(shared), ...lines.map(ids)]).toEqual(["ab", "c", "de"]);
  expect(findFork(history("a<initial b<initial")).shared).toEqual([]);
  expect(findFork(history("a<initial b<a"))).toBeUndefined();
});

test.each(["a<initial b<initial c<initial", "a<initial b<initial c<a d<a", "a<initial b<initial c<gone"])(
  "%s is refused",
  (text) => expect(() => findFork(history(text))).toThrow("neither of two lines"),
);

test("a file that is moved keeps all but its name and its parent", () => {
  const [[moved]] = findFork(history("a<initial b<initial")).lines;
  expect(renumbered(moved, 12, "m1abcdefg", "b")).toEqual({
    name: "00012-m1abcde.edgeql",
    path: "m/00012-m1abcde.edgeql",
    text: "# ONTO é\nCREATE MIGRATION m1abcdefg\n    ONTO b\n{ select 'a'; };",
  });
  expect(unnamed(moved)).toBe(moved.text.replace("a\n    ONTO initial", ` \n${" ".repeat(16)}`));
});
