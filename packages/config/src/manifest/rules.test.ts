import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { errors, load, said } from "../../../../tests/support/manifest.ts";
import { holds } from "../../../../tests/support/property.ts";
import { bePatient } from "../../../../tests/support/until.ts";

bePatient();

/** Four lines, so that what is added stands on the fifth. */
const rule = (name, more = "") => `[[watch]]\nname = "${name}"\nfiles = ["f"]\nscript = "x"\n${more}\n`;
const service = (more, name = "api") => rule(name, `${more}\nservice = true`);

test("the keys for order, services and errors reach the rule, and have their defaults", async () => {
  const keys = `after = ["plain", "plain"]\nready-port = 3000\nready-pattern = 'up'\nstop-timeout = "10s"\nwait-for-migration = false`;
  const { rules, warnings } = await load(service(keys) + rule("plain") + rule("one", 'after = "api"'));
  expect(warnings).toEqual([]);
  expect(rules).toMatchObject([
    {
      after: ["plain"],
      service: { readyPort: 3000, readyPattern: "up" },
      onBusy: "restart",
      runOnStart: true,
      stopTimeoutMs: 10_000,
      waitForMigration: false,
    },
    {
      after: [],
      service: undefined,
      stopTimeoutMs: 2000,
      waitForMigration: true,
      skipUnchanged: false,
      errorPattern: undefined,
    },
    { after: ["api"] },
  ]);
});

test("skip-unchanged and error-pattern are settings that a rule can overrule", async () => {
  const settings = "[project.gel-watch]\nskip-unchanged = true\nerror-pattern = 'bad'\n";
  const { rules } = await load(settings + rule("a") + rule("b", "skip-unchanged = false\nerror-pattern = false"));
  expect(rules).toMatchObject([
    { skipUnchanged: true, errorPattern: "bad" },
    { skipUnchanged: false, errorPattern: false },
  ]);
});

test("a name in after finds its rule however its accents are stored", async () => {
  const [composed, decomposed] = ["caf\u00e9", "cafe\u0301"];
  for (const [name, written] of [
    [composed, decomposed],
    [decomposed, composed],
  ]) {
    expect((await load(rule(name) + rule("b", `after = ["${written}"]`))).rules[1].after).toEqual([name]);
  }
});

test("a service or a later rule needs no glob, though gel wants the empty list", async () => {
  const text = `[[watch]]\nname = "api"\nscript = "x"\nservice = true\n[[watch]]\nfiles = []\nscript = "x"\nafter = ["api"]`;
  const { warnings, refusedByGel } = await load(text);
  expect([warnings, said(refusedByGel)]).toEqual([[], [expect.stringMatching(/^1: .*files = \[\]/)]]);
});

test.each([
  [rule("a", 'after = ["a"]'), /^5: the rule "a" comes after itself/],
  [rule("a", 'after = ["b"]') + rule("b", 'after = ["a"]'), /^10: .*cycle.*"b" after "a" after "b" Decide/],
  [rule("types", 'after = [\n"queries",\n"Querys",\n]') + rule("queries"), /^7: .*"Querys"; did you mean "queries"/],
  [rule("a", 'after = ["lint"]') + rule("src/**/*.ts"), /^5: no rule is named "lint" .*are "a", "src\/\*\*\/\*.ts"\.$/],
  [rule("c", 'after = "a, b"') + rule("a") + rule("b"), /^5: .*after = \["a", "b"\]/],
  [rule("a", 'after = ["migrate"]'), /^5: .*already waits for a migration/],
  [rule("a", 'after = ["b"]') + rule("b").replace('"x"', '""'), /^5: the rule "b" has no script/],
  [rule("a", "after = [1]"), /^5: "after" must be a list of rules' names/],
  [rule("a", "error-pattern = '('"), /^5: "error-pattern" is not a valid regular expression: .*\\\(/],
  [rule("a", "error-pattern = '(?P<file>x)'"), /^5: .*without the P/],
  [rule("a", "error-pattern = '(?i)error'"), /^5: .*\(\?i:…\)/],
  [rule("a", "error-pattern = '*error*'"), /^5: .*no glob/],
  [rule("a", 'error-pattern = "\\berror"'), /^5: .*backspace.*single quotes/],
  [rule("a", 'error-pattern = "\\d+ errors"'), /^5: .*single quotes/],
  [rule("a", "error-pattern = '[[:digit:]] errors'"), /^5: .*POSIX class/],
  [rule("a", "error-pattern = '''\nerror\n'''"), /^5: .*line end/],
  [rule("a", "error-pattern = true"), /^5: .*regular expression that is not empty, or false/],
  [rule("a", 'error-pattern = ""'), /^5: .*not empty/],
  [rule("a", `error-pattern = '${"a".repeat(4097)}'`), /^5: .*4,096 characters a pattern/],
  ["[project.gel-watch]\nerror-pattern = '['", /^2: "error-pattern" is not a valid/],
  [service("ready-pattern = '+'"), /^5: "ready-pattern" is not a valid/],
  ...["0", "65536", "80.5", '"3000"', '"localhost:3000"'].map((port) => [
    service(`ready-port = ${port}`),
    /^5: "ready-port" must be a port.*ready-port = 3000/,
  ]),
  [rule("a", "ready-port = 80"), /^5: "ready-port" is for a service.*service = true/],
  [rule("a", "ready-pattern = 'up'\nservice = false"), /^5: "ready-pattern" is for a service/],
  [rule("a", 'service = "yes"\nready-port = 80'), /^5: "service" must be true or false/],
  [service('on-busy = "queue"'), /^5: a service cannot have on-busy = "queue"/],
  [service("run-on-start = false"), /^5: a service cannot have run-on-start = false/],
  [rule("a", "stop-timeout = -1"), /^5: "stop-timeout" must be/],
  [rule("a", "skip-unchanged = 1"), /^5: "skip-unchanged" must be true or false/],
])("manifest %# is an error with its line and a remedy", async (text, problem) => {
  expect(await errors(text)).toEqual([expect.stringMatching(problem)]);
});

test.each([
  [rule("a", "error-pattern = '/error/i'"), /^5: the slashes/],
  [rule("a", "error-pattern = '(?<colum>\\d+)'"), /^5: the group "colum" is not used; did you mean "column"/],
  [service("ready-port = 80") + service("ready-port = 80", "web"), /^11: two services wait for port 80/],
  ["[project.gel-watch]\nstop-timeout = 5", /^2: .*belongs in a \[\[watch\]\] rule/],
])("manifest %# is a warning", async (text, problem) => {
  expect(said((await load(text)).warnings)).toEqual([expect.stringMatching(problem)]);
});

test("an order is refused exactly if its rules cannot be put in a row", () => {
  const graph = fc.array(fc.subarray([0, 1, 2, 3, 4], { maxLength: 2 }), { minLength: 5, maxLength: 5 });
  const sparse = graph.map((lists) => lists.map((list, at) => list.filter((other) => other < at || other === at + 2)));
  return holds(
    fc.asyncProperty(fc.oneof(graph, sparse), async (after) => {
      let placed = [];
      for (const _ of after) placed = after.flatMap((list, at) => (list.every((n) => placed.includes(n)) ? [at] : []));
      const text = after.map((list, at) => rule(at, `after = ${JSON.stringify(list.map(String))}`)).join("");
      expect((await errors(text)).length === 0).toBe(placed.length === after.length);
    }),
    100,
  );
});

test("a cycle through 1,000 rules is one short error", async () => {
  const text = Array.from({ length: 1000 }, (_, at) => rule(at, `after = ["${(at + 1) % 1000}"]`)).join("");
  expect(await errors(text)).toEqual([expect.stringMatching(/^5000: .*"999" after "0" after .{1,80}… after "999" /)]);
});
