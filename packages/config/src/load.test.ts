import { describe, expect, test } from "bun:test";
import { tempFolder } from "../../../tests/support/folder.ts";
import { errors, load, said } from "../../../tests/support/manifest.ts";
import { bePatient } from "../../../tests/support/until.ts";
import { loadProject } from "./load.ts";

bePatient();

const RULE = '[[watch]]\nfiles = ["q/*.edgeql"]\nscript = "gen"\n';

describe("valid manifests", () => {
  test("the draft form, with a warning that gel refuses it", async () => {
    const project = await load(`[hooks]
project.init.after="./seed.sh"
branch.wipe.after=""
migration.apply.after="make types"

[watch]
logfile="runs.log"
deboucer-delay=200

[watch.files]
"q/*.edgeql"="make queries"
"dbschema/**.gel"="make types"

[watch.gel-config]
query_execution_timeout="./timeouts.sh"
`);
    expect(project.rules).toMatchObject([
      { name: "q/*.edgeql", script: "make queries", debounceMs: 200 },
      { name: "dbschema/**.gel", debounceMs: 200 },
      { name: "query_execution_timeout", files: [], gelConfig: ["query_execution_timeout"] },
    ]);
    expect(project.hooks).toEqual({ "project.init.after": "./seed.sh", "migration.apply.after": "make types" });
    expect(project.settings.logfile).toBe(`${project.root}/runs.log`);
    expect(said(project.refusedByGel)).toEqual([
      expect.stringMatching(/^6: the gel CLI refuses.*files = \["q\/\*.edgeql"\]/s),
    ]);
  });

  test("an empty watch list, hook sub-tables and Gel's own tables raise no warning", async () => {
    const project = await load(`watch = []
[instance]
server-version = 6.1
[branch.config]
allow_user_specified_id = true
[generate.python.models]
out = "x"
[hooks.schema.update]
after = "make"
`);
    expect(project).toMatchObject({
      rules: [],
      hooks: { "schema.update.after": "make" },
      warnings: [],
      refusedByGel: [],
    });
  });

  test("edgedb.toml is found from a subfolder, with its schema folder", async () => {
    const text = `[edgedb]\nserver-version = "5.6"\n[project]\nschema-dir = "./db/schema"\n${RULE}`;
    const folder = tempFolder({ "edgedb.toml": text, "a/b/file": "" });
    const found = { root: folder.root, manifest: "edgedb.toml", schemaDir: "db/schema", warnings: [] };
    expect(await loadProject(folder.path("a/b"))).toMatchObject(found);
    folder.write("gel.toml", text);
    expect(await loadProject(folder.root)).toMatchObject({ manifest: "gel.toml" });
    folder.write("gel.toml", RULE);
    await expect(loadProject(folder.root)).rejects.toThrow("contents are different");
  });

  test("defaults, and what beats them", async () => {
    const text = `${RULE}${RULE}retry-attempts = 2\ndebouncer-delay = "1.5s"\n${RULE}retry-delay = "2m"\n[project.gel-watch]\ndebounce-delay = 50\njobs = 2\npoll = true\n`;
    const { rules, settings } = await load(text, { debounceMs: 0, jobs: undefined });
    expect(rules).toMatchObject([
      { name: "q/*.edgeql", debounceMs: 0, retry: undefined, onBusy: "queue", runOnStart: false, passPaths: false },
      { name: "q/*.edgeql (2)", debounceMs: 1500, retry: { delayMs: 5000, attempts: 2 } },
      { name: "q/*.edgeql (3)", retry: { delayMs: 120_000, attempts: Number.POSITIVE_INFINITY } },
    ]);
    expect(settings).toMatchObject({ jobs: 2, pollMs: 500, gitignore: false, catchUp: false });
  });

  test("what gel refuses in the final form is run, and flagged", async () => {
    const { rules, refusedByGel } = await load(
      '[[watch]]\nfiles = "a"\nscript = "x"\n[[watch]]\ngel-config = "b"\nscript = "y"\n',
    );
    expect(rules).toMatchObject([{ files: ["a"] }, { files: [] }]);
    expect(said(refusedByGel)).toEqual([
      expect.stringMatching(/^2:.*files = \["a"\]/),
      expect.stringMatching(/^4:.*files = \[\]/),
    ]);
  });
});

describe("encodings", () => {
  const text = '[hooks]\nschema.update.after = """\necho é\necho two\n"""\n';
  const crlf = `\ufeff${text.replaceAll("\n", "\r\n")}`;

  test.each([
    ["UTF-8 with a BOM and CRLF", Buffer.from(crlf)],
    ["UTF-16LE", Buffer.from(crlf, "utf16le")],
    ["UTF-16BE", Buffer.from(crlf, "utf16le").swap16()],
  ])("%s reads alike", async (_name, bytes) => {
    expect((await load(bytes)).hooks).toEqual({ "schema.update.after": "echo é\necho two\n" });
  });

  test.each([
    ["Latin-1", Buffer.from(text, "latin1"), /^3: .*Latin-1/],
    ["UTF-16 with no BOM", Buffer.from(text, "utf16le"), /UTF-16.*without a byte-order mark/],
    ["UTF-32", Buffer.from(Uint32Array.from([...crlf], (char) => char.codePointAt(0)).buffer), /UTF-32/],
    ["CR line ends", `# note\r${text.replaceAll("\n", "\r")}`, /^1: .*carriage return/],
  ])("%s is named as the cause", async (_name, bytes, cause) => {
    expect(await errors(bytes)).toEqual([expect.stringMatching(cause)]);
  });
});

test.each([
  [`watch = []\n\n${RULE}`, /^3: .*remove `watch = \[\]` on line 1/],
  ['[hooks]\nbranch.wipe.after = ["a", "b"]', /^2: .*one string.*&&/],
  ['[hooks]\nbranch.wipe.after = "a"\n"branch.wipe.after" = "b"', /^3: .*given twice/],
  ['[watch.files]\ndefault.gel = "x"', /^2: .*quotes: write "default.gel"/],
  ['[watch.files]\nq/*.gel = "x"', /^2: .*with quotes around a key/],
  ["[instance]\n<<<<<<< ours\na = 1\n=======\na = 2\n>>>>>>> theirs", /^2: .*unresolved merge conflict/],
  [`${RULE}[watch.files]\n"a" = "b"`, /^4: .*cannot be mixed/],
  ['[watch]\nfiles = ["a"]\nscript = "b"', /^1: .*double brackets/],
  ['[[watch]]\nfiles = [\n  "a",\n  "../b",\n]\nscript = "x"', /^4: "..\/b" is outside the project/],
  ['[[watch]]\nfiles = ["!*.md"]\nscript = "x"', /^2: .*only exclude/],
  ['[[watch]]\nfiles = ["a"]', /^1: .*no "script"/],
  ['[[watch]]\nscript = "a"', /^1: .*no "files"/],
  ['[[watch]]\nfiles = ["a"]\nscript = “x”', /^3: .*curly quotes/],
  ['[[watch]]\nfiles = ["a"]\nscript = "a\\u0000"', /^3: .*NUL/],
  [`${RULE}timeout = "5 minutes"`, /^4: "timeout" must be .*"5s"/],
  [`${RULE}timeout = 0`, /^4: "timeout" must be .*not 0/],
  [`${RULE}debounce-delay = 0.5`, /^4: .*whole number/],
  [`${RULE}debounce-delay = 99999999999999999999`, /^4: .*24 days/],
  [`${RULE}debounce-delay = 1\ndeboucer-delay = 2`, /^5: .*two values/],
  [`${RULE}debounce-delay = "200"`, /^4: .*Remove the quotes: debounce-delay = 200$/],
  [`${RULE}pass-paths = "false"`, /^4: .*Remove the quotes: pass-paths = false$/],
  [`${RULE}timeout = "0"`, /^4: .*For example/],
  [`${RULE}on-busy = "Restart"`, /^4: .*"queue" or "restart"/],
  [`${RULE}pass-paths = True`, /^4: .*lower case/],
  [`${RULE}gel-config = "a; drop"`, /^4: .*letters, digits/],
  [`${RULE}name = "a"\n${RULE}name = "a"`, /^8: two rules are named "a"/],
  ['[project.gel-watch]\nshell = "bash"', /^2: .*\["bash", "-c"\]/],
  ['[project.gel-watch]\nignore = ["!a"]', /^2: .*cannot start with !/],
  ["hooks = 1", /^1: "hooks" must be a table/],
])("%j is an error", async (text, problem) => {
  expect(await errors(text)).toEqual([expect.stringMatching(problem)]);
});

test.each([
  ["1 MiB", `${RULE}#${"x".repeat(1024 * 1024)}`],
  ["1,000 rules", RULE.repeat(1001)],
  ["4,096 characters", RULE.replace("q/", "q".repeat(4096))],
  ["1,024 brace expansions", RULE.replace("q/", "{a,b}".repeat(500))],
  ["100,000 brace expansions", RULE.replace("q/", "{a,b}/".repeat(10)).repeat(200)],
  ["100,000 brace expansions", `[project.gel-watch]\nignore = [${`"${"{a,b}".repeat(10)}",`.repeat(98)}]`],
  ["1,024 brace expansions", RULE.replace("q/", "a**".repeat(500))],
  ["4,000,000 characters", RULE.replace("q/", "{a,b}".repeat(10) + "q".repeat(4000))],
  ["100 levels", `${RULE}[hooks]\n${"a.".repeat(20_000)}b = "x"`],
  ["100 levels", `[${"a.".repeat(200)}b]`],
])("the limit of %s is refused by name", async (limit, text) => {
  expect(await errors(text)).toEqual([expect.stringContaining(limit)]);
});

test.each([
  ['[hooks]\nafter_migration_apply = ["a", "b"]', /^2: .*"migration.apply.after"/],
  ['[hooks]\nSchema.Update.After = "a"', /^2: .*"schema.update.after"/],
  ['[hooks]\n"schema.update.after" = "a"', /^2: the gel CLI ignores the quoted/],
  ['[hook]\nschema.update.after = "a"', /^1: .*\[hooks\]/],
  ['[HOOKS]\nschema.update.after = "a"', /^1: .*\[hooks\]/],
  ['schema.update.after = "a"', /^1: .*belong in \[hooks\]/],
  [RULE.replace("watch", "Watch"), /^1: .*\[\[watch\]\]/],
  ["[gel-watch]\njobs = 1", /^1: .*\[project.gel-watch\]/],
  ["[project.gel_watch]\njobs = 1", /^1: .*\[project.gel-watch\]/],
  ['[project]\nSchema_Dir = "db"', /^2: .*schema-dir/],
  ["[project]\njobs = 1", /^2: .*belongs in \[project.gel-watch\]/],
  [`${RULE}runOnStart = true`, /^4: .*"run-on-start"/],
  [`${RULE}constructor = 1`, /^4: unknown key/],
  [`${RULE}logfile = "a"`, /^4: .*belongs in \[project.gel-watch\]/],
  [RULE.replace("gen", "make\u00a0gen"), /^3: .*no-break space/],
  [`[hooks]\nschema.update.after = "make\u00a0gen"\nbranch.wipe.after = "echo 'fini\u00a0!'"`, /^2: .*no-break space/],
  [RULE.replace("gen", ""), /^1: .*script is empty/],
  ['[instance]\n[[watch]]\nfiles = []\nscript = "true"\ngel-schema = "queries"\n', /^5: this rule has no queries/],
])("%j is a warning", async (text, problem) => {
  expect(said((await load(text)).warnings)).toEqual([expect.stringMatching(problem)]);
});

test("of thousands of problems, the first hundred are told", async () => {
  const keys = Array.from({ length: 5000 }, (_, at) => `key${at} = 1\n`).join("");
  const wrongGlobs = RULE.replace('"q/*.edgeql"', '"../a",'.repeat(5000));
  for (const problems of [said((await load(RULE + keys)).warnings), await errors(wrongGlobs)]) {
    expect([problems.length, problems.at(-1)]).toEqual([101, expect.stringContaining("more problems than these 100")]);
  }
});

test("a manifest whose name is in another case is pointed out", async () => {
  const folder = tempFolder({ "gel.toml": RULE, "app/Gel.toml": RULE });
  expect((await loadProject(folder.path("app"))).warnings).toMatchObject([{ file: folder.path("app/Gel.toml") }]);
});

test("a glob may go through a symlink that stays inside, and through no other", async () => {
  const folder = tempFolder({ "real/a": "" });
  await folder.sh("ln -s real inside; ln -s .. out; ln -s ../missing dangling; ln -s loop loop");
  const loadWith = (glob) => {
    folder.write("gel.toml", RULE.replace("q/*.edgeql", glob));
    return loadProject(folder.root);
  };
  for (const glob of ["inside/*", "loop/*", `${folder.root}/real/*`])
    expect((await loadWith(glob)).rules).toHaveLength(1);
  for (const glob of ["out/*", "dangling/*", "{real,out}/*"]) await expect(loadWith(glob)).rejects.toThrow("outside");
});
