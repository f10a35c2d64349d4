import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { holds } from "../../../../tests/support/property.ts";
import { DIRECTORY, spellings, WATCH } from "./options.ts";
import { plainWatchFlags } from "./plain.ts";
import { runProgram } from "./program.ts";

async function commanderFlags(args) {
  let given = "it did not watch";
  await runProgram(args, async (flags) => {
    given = flags;
    return 0;
  });
  return given;
}

test.each([
  ["", {}],
  ["watch -m --serve --port 0", { migrate: true, serve: true, port: 0 }],
  ["--json -C check --debounce 2s", { json: true, directory: "check", debounce: 2000 }],
  ["--monitor --no-exit-with-parent -H db", { monitor: true, migrate: true, exitWithParent: false, H: "db" }],
])("%j needs no commander", (line, flags) => expect(plainWatchFlags(line.split(" ").filter(Boolean))).toEqual(flags));

test.each([
  "check",
  "-h",
  "-v -q",
  "--jobs 2 --serial",
  "--jobs 0",
  "--jobs",
  "--port=1",
  "-ms",
  "--poll",
  "-C -V",
  "--",
])("%j is left to commander", (line) => expect(plainWatchFlags(line.split(" "))).toBeUndefined());

test("whatever is read without commander, commander reads alike", async () => {
  const value = fc.constantFrom("1", "3", "0", "2s", "", "watch", "check", "http://localhost:1", "http://localhost:2");
  const flag = fc
    .tuple(fc.constantFrom(...[DIRECTORY, ...WATCH].flatMap((it) => spellings(it).map((name) => [it, name]))), value)
    .map(([[{ usage }, name], text]) => (usage.endsWith(">") ? [name, text] : [name]));
  const part = fc.oneof({ weight: 20, arbitrary: flag }, fc.tuple(value));
  let compared = 0;
  const property = fc.property(
    fc.constantFrom([], ["watch"]),
    fc.array(part, { maxLength: 8 }),
    async (head, parts) => {
      const args = [...head, ...parts.flat()];
      const flags = plainWatchFlags(args);
      if (!flags) return;
      compared++;
      expect(await commanderFlags(args)).toEqual(flags);
    },
  );
  await holds(property, 500);
  expect(compared).toBeGreaterThan(200);
});
