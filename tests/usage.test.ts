import { expect, test } from "bun:test";
import { version } from "../package.json";
import { gelWatch, project } from "./support/command.ts";
import { tempFolder } from "./support/folder.ts";
import { bePatient } from "./support/until.ts";

bePatient();

const TELLS = { files: ["f"], script: "echo ran >ran", "run-on-start": true };

test.each([
  [["--debounce", "soon"], "250ms"],
  [["--debounce", "-1"], "250ms"],
  [["--jobs", "0"], "1 or more"],
  [["--jobs", "2", "--serial"], "cannot be used with"],
  [["--poll", "0"], "above zero"],
  [["-v", "-q"], "cannot be used with"],
  [["--debonce", "5"], "--debounce"],
  [["chek"], 'did you mean "check"'],
  [["watch", "extra"], "too many arguments"],
  [["-C", "nowhere"], "is not a folder"],
])("%j exits 2 and runs nothing", async (args, words) => {
  const folder = project({ rules: [TELLS] });
  const { status, stdout, stderr } = await gelWatch(folder, args);
  expect(stderr).toContain(words);
  expect([status, stdout, folder.read("ran")]).toEqual([2, "", ""]);
});

test("a bad manifest exits 2, lists every problem with its line and remedy, and runs nothing", async () => {
  const text = `[[watch]]\nfiles = ["f"]\nscript = "echo ran >ran"\nrun-on-start = true\n\n[[watch]]\nfiles = ["../shared/*.gel"]\nscript = ["a", "b"]\n`;
  const folder = tempFolder({ "gel.toml": text });
  const { status, stdout, stderr } = await gelWatch(folder, ["--json"]);
  expect([status, stdout, folder.read("ran")]).toEqual([2, "", ""]);
  expect(stderr.split("\n")).toEqual([
    'error: gel.toml:7: "../shared/*.gel" is outside the project',
    '  7 │ files = ["../shared/*.gel"]',
    "    │          ^^^^^^^^^^^^^^^^^",
    "  Only files under the folder that holds the manifest can be watched.",
    "",
    'error: gel.toml:8: "script" must be one string, not a list',
    '  8 │ script = ["a", "b"]',
    "    │          ^^^^^^^^^^",
    '  Join the commands with &&, as in "first && second", or put them in a script file.',
    "",
  ]);
  const checked = await gelWatch(folder, ["check", "--json"]);
  expect(checked.status).toBe(2);
  expect(JSON.parse(checked.stdout)).toMatchObject({ rules: [], errors: [{ line: 7 }, { line: 8 }] });
});

test("with no manifest or no rule, it exits 2 and says what to do", async () => {
  expect(await gelWatch(tempFolder(), [])).toMatchObject({ status: 2, stderr: expect.stringContaining("no gel.toml") });
  const empty = tempFolder({ "gel.toml": "[instance]\n" });
  expect(await gelWatch(empty, [])).toMatchObject({ status: 2, stderr: expect.stringContaining("[[watch]]") });
});

test("check lists rules with their matches, and hooks, with -C on either side of it", async () => {
  const text = '[instance]\n[hooks]\nschema.update.after = "date"\n[[watch]]\nfiles = ["q/*.edgeql"]\nscript = "ls"\n';
  const folder = tempFolder({ "app/gel.toml": text, "app/q/a.edgeql": "", "app/q/b.edgeql": "", "app/q/c.md": "" });
  for (const args of [
    ["-C", "app/q", "check", "--json"],
    ["--json", "check", "-C", "app"],
  ]) {
    expect(JSON.parse((await gelWatch(folder, args)).stdout)).toEqual({
      rules: [{ name: "q/*.edgeql", files: ["q/*.edgeql"], script: "ls", matches: 2 }],
      hooks: { "schema.update.after": "date" },
      warnings: [],
      errors: [],
    });
  }
  expect((await gelWatch(folder, ["check", "-C", "app"])).stdout).toContain("is valid: 1 rule, 1 hook");
});

test("check shows the order of the rules, and how a service gets ready", async () => {
  const rules = [
    `name = "db"\nfiles = []\nservice = true`,
    `name = "api"\nfiles = ["*.toml"]\nafter = ["db"]\nservice = true\nready-port = 3000\nready-pattern = '^up'`,
    `name = "smoke"\nfiles = []\nafter = ["db", "api"]`,
  ];
  const folder = tempFolder({ "gel.toml": rules.map((keys) => `[[watch]]\nscript = "x"\n${keys}\n`).join("") });
  expect((await gelWatch(folder, ["check"])).stdout).toStartWith(`Rules
  db  (no globs)
    a service, ready at once
    $ x
  api  *.toml  (1 file)
    after db
    a service, ready when port 3000 is open or a line matches '^up'
    $ x
  smoke  (no globs)
    after each success of db, api
    $ x
`);
  const listed = JSON.parse((await gelWatch(folder, ["check", "--json"])).stdout).rules;
  expect(listed.map(({ after, service }) => [after, service])).toEqual([
    [undefined, {}],
    [["db"], { readyPort: 3000, readyPattern: "^up" }],
    [["db", "api"], undefined],
  ]);
});

test("--help and --version need no project", async () => {
  const folder = tempFolder();
  expect(await gelWatch(folder, ["--version"])).toMatchObject({ status: 0, stdout: `${version}\n` });
  expect(await gelWatch(folder, ["--help"])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("--debounce"),
  });
});
