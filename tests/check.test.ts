import { describe, expect, test } from "bun:test";
import { judgeWatches } from "../packages/setup/src/check/watch-limit.ts";
import { gelWatch } from "./support/command.ts";
import { tempFolder } from "./support/folder.ts";
import { gelProject } from "./support/gel.ts";
import { bePatient } from "./support/until.ts";

bePatient();

const rule = (files, script = "true", more = "") =>
  `[[watch]]\nfiles = ${JSON.stringify(files)}\nscript = ${JSON.stringify(script)}\n${more}`;
const hook = (name, script) => `[hooks]\n${name} = ${JSON.stringify(script)}\n`;

/** Each warning as one line, for a manifest that starts with an [instance] table. */
async function warnings(text, files = {}, { start = "[instance]\n", executables = [] } = {}) {
  const folder = tempFolder({ "gel.toml": start + text, "dbschema/default.gel": "", a: "", ...files });
  for (const path of executables) folder.write(path, "", { mode: 0o755 });
  const { status, stdout } = await gelWatch(folder, ["check", "--json"]);
  expect(status).toBe(0);
  return JSON.parse(stdout).warnings.map(({ line, message, remedy }) => `${line}: ${message}. ${remedy}`);
}

const only = (pattern) => [
  typeof pattern === "string" ? expect.stringContaining(pattern) : expect.stringMatching(pattern),
];

describe("what the gel CLI refuses", () => {
  // Each of these was given to gel 7.10.2.
  test.each([
    ["", "without an [instance] table"],
    ["instance = 1", "without an [instance] table"],
    ["[instance]\n[edgedb]", "2: the gel CLI refuses [edgedb] beside"],
    ["[instance]\nserver-version = 7.1", "2: the gel CLI refuses this server-version. Put it in quotes."],
    ...["latest", "^7", "7.1.0", "7.x", ""].map((version) => [
      `[edgedb]\nserver-version = "${version}"`,
      "server-version",
    ]),
    ["[instance]\n[hooks]\nschema.update = 'a'", 'a value for "schema.update"'],
    ["[instance]\n[generate.py]\nmodels = 'a'", 'a value for "generate.py.models"'],
    ["\ninstance = {\n}", "3: the gel CLI refuses this, since it reads only TOML 1.0"],
  ])("%j", async (text, words) => {
    expect((await warnings(text, {}, { start: "" })).filter((line) => line.includes("gel CLI"))).toEqual(only(words));
  });

  test("UTF-16", async () => {
    expect(await warnings("", { "gel.toml": Buffer.from("\ufeff[instance]\n", "utf16le") })).toEqual(only("UTF-16"));
  });

  test.each(["7", "7.1", "=7.1", "6.0-rc.1", "1-rc4", "*", "nightly"])("but not the version %s", async (version) => {
    expect(await warnings(`server-version = "${version}"\n[generate.py.models]\noutput = "a"\n`)).toEqual([]);
  });
});

test("a schema folder that is not there, unless the manifest is for rules alone or is by itself", async () => {
  expect(await warnings('[project]\nschema-dir = "db"\n')).toEqual(
    only(/^3: .*"db" is not there.*schema-dir = "dbschema"/),
  );
  const count = async (files) =>
    JSON.parse((await gelWatch(tempFolder(files), ["check", "--json"])).stdout).warnings.length;
  const withServer = '[instance]\nserver-version = "7"\n';
  expect([
    await count({ "gel.toml": withServer, a: "" }),
    await count({ "gel.toml": "[instance]\n", a: "" }),
    await count({ "gel.toml": withServer + rule(["q/*"], "no-such-program") }),
  ]).toEqual([1, 0, 0]);
});

describe("a command that cannot be found", () => {
  const files = { "gen.sh": "", "sub/x": "", "package.json": '{ "scripts": { "codegen": "" } }' };
  const executables = ["node_modules/.bin/local-tool", ".venv/bin/py-tool", "sub/run", "../bin/npm"];
  const of = (script, more = "") => warnings(more + rule(["a"], script), files, { executables });

  test.each([
    ["date && X=1 no-such-program | cat", /^4: the rule "a" runs no-such-program, which is not on the PATH/],
    ["local-tool --x", "`npx local-tool`"],
    ["py-tool", "`.venv/bin/py-tool`"],
    ["gen.sh", "write ./gen.sh"],
    ["./gen.sh", "`chmod +x gen.sh`"],
    ["./run", "./run, which is not there"],
    ["(cd sub); ./run", "./run, which is not there"],
    ["npm run codgen", 'did you mean "codegen"'],
  ])("%s", async (script, words) => {
    expect(await of(script)).toEqual(only(words));
  });

  test("a program that is not installed is named once", async () => {
    expect(await of("no-such a", hook("schema.update.after", "no-such b"))).toEqual(only("runs no-such"));
  });

  test.each([
    "cd sub && ./run",
    "npm run codegen; npm run other --if-present",
    "no-such-program || true",
    "if command -v no-such-program; then no-such-program; fi",
    ". .venv/bin/activate && py-tool",
    "PATH=$PATH:node_modules/.bin local-tool",
    "own() { date; }; own",
    "$EDITOR a; ~/bin/x; cd $HOME && ./x",
    "date && ./built/just-now",
    "cat <<END\nno-such-program\nEND\n# no-such-program",
  ])("but not in %j", async (script) => {
    expect(await of(script)).toEqual([]);
  });

  test("in a hook too, and not under another shell", async () => {
    expect(await warnings(hook("branch.wipe.after", "no-such-program"))).toEqual(
      only("3: the hook branch.wipe.after runs"),
    );
    expect(await of("print(1)", '[project.gel-watch]\nshell = ["python3", "-c"]\n')).toEqual([]);
  });
});

describe("a generator that runs twice for one save", () => {
  const files = { "package.json": '{ "scripts": { "gen": "generate queries" } }', "q/a.edgeql": "" };
  const of = (text) => warnings(text, files, { executables: ["../bin/npm", "../bin/npx"] });
  const after = hook("schema.update.after", "npm run gen");

  test.each([
    [after + rule(["dbschema/*.gel"], "npx @gel/generate queries"), /^6: .* twice for one save of the schema/],
    [hook("schema.update.after", "date") + rule(["dbschema"], "date"), "`date` runs twice"],
    [`${after}migration.apply.after = "npm run gen"`, "twice for one migration"],
    [
      rule(["q"], "npm run gen") + rule(["**/*.edgeql"], "npx @gel/generate queries && date"),
      "twice for a save of q/a.edgeql",
    ],
  ])("%j", async (text, words) => {
    expect(await of(text)).toEqual(only(words));
  });

  test.each([
    after + rule(["q"], "npm run gen"),
    after + rule(["**"], "npm run gen", 'ignore = ["dbschema"]'),
    after + rule(["dbschema"], "npx @gel/generate queries --file"),
    rule(["q"], "date") + rule(["**"], "date"),
  ])("but not in %j", async (text) => {
    expect(await of(text)).toEqual([]);
  });
});

describe("a glob that is one ** short", () => {
  const migrations = Object.fromEntries(
    Array.from({ length: 30 }, (_, at) => [`dbschema/migrations/${at}.edgeql`, ""]),
  );
  const deep = { ...migrations, "q/x/a.edgeql": "" };
  const both = { ...deep, "q/a.edgeql": "" };

  test("where it matches nothing, behind any number of migrations, and where it matches a part", async () => {
    const text = '[[watch]]\nfiles = [\n  "a",\n  "q/*.edgeql",\n]\nscript = "true"\n';
    expect(await warnings(text, deep)).toEqual(only(/^5: "q\/\*.edgeql" matches no file.*"q\/\*\*\/\*.edgeql"/));
    expect(await warnings(text, both)).toEqual(only(/^5: "q\/\*.edgeql" misses q\/x\/a.edgeql.*"q\/\*\*\/\*.edgeql"/));
    expect(await warnings(rule(["q/*.{edgeql,sql}"]) + rule(["**"]), both)).toEqual(only("misses q/x/a.edgeql"));
  });

  test.each([
    [rule(["q/*.edgeql"], "true", 'ignore = ["q/x"]'), both],
    [rule(["q/*.edgeql"]) + rule(["q/x/*.edgeql"]), both],
    [
      rule(["dbschema/*.edgeql", "dbschema/*.gel"]),
      { ...migrations, "dbschema/a.edgeql": "", "dbschema/old/a.gel": "" },
    ],
    [rule(["*.json"]), { "a.json": "", "x/a.json": "" }],
  ])("but not %j", async (text, files) => {
    expect(await warnings(text, files)).toEqual([]);
  });
});

describe("--database", () => {
  async function setup(folder, options) {
    const { status, stdout } = await gelWatch(folder, ["check", "--database", "--json"], options);
    const lines = JSON.parse(stdout).setup;
    return { status, states: lines.map(({ state }) => state).join(" "), text: JSON.stringify(lines) };
  }

  test("has a line for each part, follows the migrations, and changes nothing", async () => {
    const folder = gelProject({ rules: [{ files: ["q/**"] }], files: { "q/x/a": "", "other/a": "" } });
    folder.addMigration(1);
    const { status, stdout } = await gelWatch(folder, ["check", "--database"]);
    expect([status, stdout.split("is valid")[1].split("\n").slice(1), folder.trace()]).toEqual([
      0,
      [
        `✓ cli         gel 7.10.2, at ${folder.outside}/bin/gel`,
        "✓ link        linked to the instance dev",
        "✓ server      Gel 7.1+0000000 answers, on the branch main",
        "! migrations  1 of 1 file not applied",
        "              Run `gel-watch migrate`.",
        expect.stringMatching(/^✓ watches {5}5 folders to watch; [\d,]+ of the system's [\d,]+ watches are in use$/),
        "",
      ],
      [],
    ]);
    await gelWatch(folder, ["migrate"]);
    expect(await setup(folder)).toMatchObject({ status: 0, states: "ok ok ok ok ok" });
  });

  test("names a server and a CLI that gel-watch was never run with", async () => {
    const folder = gelProject();
    folder.gel.set("version", "8.0.0");
    folder.gel.set("server-version", "6.2");
    const { status, states, text } = await setup(folder);
    expect([status, states]).toEqual([0, "warning ok warning warning ok"]);
    expect(text).toMatch(/gel 8\.0\.0.*never been run.*Gel 6\.2.*never been run/);
  });

  const versioned = (version) => (folder) =>
    folder.sh(
      `rm ../bin/gel; echo 'echo Gel CLI ${version}' >../bin/gel; sed -i '1i #!/bin/sh' ../bin/gel; chmod +x ../bin/gel`,
    );
  test.each([
    ["no gel", (folder) => folder.sh("rm ../bin/gel"), "failed skipped skipped skipped ok", "was not found"],
    ["an old gel", versioned("7.2.0+abc"), "failed skipped skipped skipped ok", "gel cli upgrade"],
    ["no link", (folder) => folder.gel.unset("link"), "ok failed skipped skipped ok", "project init"],
    ["a refused manifest", (folder) => folder.write("gel.toml", ""), "ok failed skipped skipped ok", "[instance]"],
    ["a server that is down", (folder) => folder.gel.set("down"), "ok ok failed skipped ok", "gel instance start"],
    [
      "a wrong password",
      (folder) => folder.gel.set("bad-password"),
      "ok ok failed skipped ok",
      "authentication failed",
    ],
  ])("with %s it exits 2, and gives the remedy", async (_what, arrange, states, words) => {
    const folder = gelProject();
    await arrange(folder);
    expect(await setup(folder)).toEqual({ status: 2, states, text: expect.stringContaining(words) });
  });

  test("a server that the environment names needs no link, and without the flag gel is not asked", async () => {
    const folder = gelProject();
    folder.gel.unset("link");
    await gelWatch(folder, ["check"]);
    expect(folder.gel.calls()).toEqual([]);
    expect(await setup(folder, { env: { GEL_INSTANCE: "other" } })).toMatchObject({
      status: 0,
      states: "ok ok ok warning ok",
    });
  });

  test.each(["node_modules/.bin", ".venv/bin"])("the user's own gel comes before the wrapper in %s", async (place) => {
    const folder = gelProject({ files: { ".venv/pyvenv.cfg": "" } });
    folder.write(`${place}/gel`, "#!/bin/sh\necho Gel CLI 7.9.0\n", { mode: 0o755 });
    const env = { PATH: `${folder.path(place)}:${folder.env.PATH}` };
    expect((await setup(folder, { env })).text).toContain(`at ${folder.outside}/bin/gel`);
    await folder.sh("rm ../bin/gel");
    expect((await setup(folder)).text).toContain(`gel 7.9.0, at ${folder.path(place)}/gel`);
  });

  test("the watch limit counts what other programs use", () => {
    expect(judgeWatches(100, 8000, 8100).state).toBe("ok");
    expect(judgeWatches(101, 8000, 8100)).toMatchObject({
      state: "warning",
      remedy: expect.stringContaining("sysctl"),
    });
  });
});

describe("in a monorepo", () => {
  const manifests = { "packages/db/gel.toml": "", "my api/edgedb.toml": "", "node_modules/x/gel.toml": "" };

  test.each(["", "init", "check", "run", "wait", "status", "tail", "explain a", "migrate", "hook schema.update.after"])(
    "`gel-watch %s` names the manifests below",
    async (line) => {
      expect(await gelWatch(tempFolder(manifests), line.split(" ").filter(Boolean))).toMatchObject({
        status: 2,
        stderr: expect.stringContaining("There are 2 below. Pick one:\n    -C 'my api'\n    -C packages/db\n"),
      });
    },
  );

  test("the -C that it gives starts from the current folder, and `project init` warns before it starts another", async () => {
    const folder = tempFolder(manifests);
    expect((await gelWatch(folder, ["check", "-C", "packages"])).stderr).toContain("add -C packages/db\n");
    expect((await gelWatch(folder, ["project", "init"])).stderr).toMatch(/starts a new project.*-C packages\/db/s);
  });
});
