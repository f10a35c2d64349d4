import { describe, expect, test } from "bun:test";
import { lstatSync, statSync } from "node:fs";
import { parse } from "smol-toml";
import { gelWatch } from "./support/command.ts";
import { tempFolder } from "./support/folder.ts";
import { gelProject } from "./support/gel.ts";
import { bePatient } from "./support/until.ts";

bePatient();

const NODE = { "package.json": '{ "devDependencies": { "@gel/generate": "1" } }' };
const QUERY = { "queries/a.edgeql": "" };

async function initialised(files) {
  const folder = tempFolder({ "gel.toml": "[instance]\n", ...files });
  const { status, output } = await gelWatch(folder, ["init"]);
  expect([status, output]).toEqual([0, expect.stringContaining("Added to gel.toml")]);
  const { watch = [], hooks } = parse(folder.read("gel.toml"));
  return { rules: watch, hook: hooks.schema.update.after, output };
}

test.each([
  ["npx @gel/generate queries", NODE],
  ["bunx @gel/generate queries", { ...NODE, "bun.lock": "" }],
  ["pnpm exec generate queries", { ...NODE, "../pnpm-lock.yaml": "" }],
  [
    "yarn run -B generate queries",
    { "package.json": '{ "packageManager": "yarn@4", "dependencies": { "gel": "2" } }' },
  ],
  ["deno run --allow-all npm:@gel/generate queries", { "deno.json": "{}" }],
  [
    "npx @edgedb/generate queries --file",
    { "package.json": '{ "dependencies": { "@edgedb/generate": "1" } }', "dbschema/queries.ts": "" },
  ],
  ["npm run gen:q", { "package.json": '{ "scripts": { "gen:q": "generate queries --target ts" } }' }],
  [
    "uv run gel generate py/queries",
    { "pyproject.toml": 'dependencies = ["gel"]', "uv.lock": "", "package.json": "{}" },
  ],
  [
    "npx @gel/generate queries --file",
    { "package.json": '{ "scripts": { "build": "npx @gel/generate queries --file && next build" } }' },
  ],
  [
    "uv run gel-py",
    { "pyproject.toml": 'dependencies = ["gel>=3.1.0"]', "uv.lock": '[[package]]\nname = "gel"\nversion = "3.1.0"' },
  ],
  ["poetry run gel-py", { "pyproject.toml": 'gel = "^3.1"', "poetry.lock": "" }],
  ["edgedb-py", { "requirements.txt": "edgedb==2.2" }],
  ["go tool edgeql-go", { "go.mod": "require github.com/geldata/gel-go v1" }],
  ["go generate -run edgeql-go ./...", { "go.mod": "", "db/db.go": "//go:generate edgeql-go -pubfuncs" }],
  ["mix gel.generate", { "mix.exs": '{:gel, "~> 0.10"}' }],
  ["cargo check", { "Cargo.toml": 'gel-tokio = "0.10"' }],
  ["dotnet build", { "App/App.csproj": '<PackageReference Include="Gel.Net.Driver" />' }],
])("it finds %s", async (script, files) => {
  expect(await initialised({ ...QUERY, ...files })).toMatchObject({
    rules: [{ name: "queries", files: ["queries/**/*.edgeql"], script }],
    hook: script,
  });
});

test("globs cover the query files, and neither migrations nor other people's", async () => {
  const paths = [
    "top",
    "dbschema/q",
    "dbschema/migrations/00001",
    "app/(shop)/queries/x/a",
    "src/a/b",
    "node_modules/x/a",
    ".venv/a",
    "out/a",
  ];
  const { rules } = await initialised({
    ...NODE,
    ".gitignore": "out",
    ...Object.fromEntries(paths.map((path) => [`${path}.edgeql`, ""])),
  });
  expect(rules).toMatchObject([
    {
      files: ["*.edgeql", "app/\\(shop\\)/queries/**/*.edgeql", "dbschema/**/*.edgeql", "src/**/*.edgeql"],
      ignore: ["dbschema/migrations", "dbschema/fixups"],
    },
  ]);
});

test("with no query file it adds the query builder, and says what to install; two languages get a rule each", async () => {
  const bare = await initialised({ "package.json": '{ "dependencies": { "gel": "2" } }' });
  expect(bare).toMatchObject({
    rules: [],
    hook: "npx @gel/generate edgeql-js",
    output: expect.stringContaining("npm install --save-dev"),
  });
  const both = await initialised({ ...NODE, ...QUERY, "mix.exs": "{:gel}", "dbschema/interfaces.ts": "" });
  expect(both.rules.map(({ name }) => name)).toEqual(["javascript queries", "elixir queries"]);
  expect(both.hook).toBe("npx @gel/generate interfaces && npx @gel/generate queries && mix gel.generate");
});

describe("whatever the layout, it keeps every comment and key, gel accepts the result, and a second time changes nothing", () => {
  test.each([
    "watch = [] # one\n\n[instance] # two\nserver-version = 6.1",
    "watch = [\n  # one\n]\n[instance]\n[hooks] # two\nproject.init.after = 'a'\n\n# three\n[project]\n",
    "[instance]\n[hooks.schema.update]\nbefore = '''\n[hooks]\n''' # one\n[[watch]]\nfiles = ['a']\nscript = 'b'\n",
    "[instance]\n[hooks.schema]\n[hooks.branch.wipe]\nafter = 'a'\n",
    "[instance]\n[hooks.branch.wipe]\nafter = 'a' # one\n",
    "hooks.branch.wipe.after = 'a'\nwatch = [{ files = ['a'], script = 'b' }] # one\n[instance]\n",
    "hooks = { schema = { update = {} } }\n[instance]\n",
    "[instance]\n[hooks]\nschema.update.after = '' # off on purpose\n",
    "# nothing else\n",
    "[instance]\n[project]\nschema-dir = '../schema'\n[[watch]]\nfiles = ['**/*']\nscript = 'prettier --write .'\n",
  ])("%j", async (text) => {
    const folder = gelProject({ files: { ...NODE, ...QUERY, "gel.toml": text } });
    expect((await gelWatch(folder, ["init"])).status).toBe(0);
    const edited = folder.read("gel.toml");
    const { watch = [], ...rest } = parse(text);
    expect(parse(edited)).toMatchObject({ ...rest, watch: [...watch, { name: "queries" }] });
    expect(parse(edited).hooks.schema.update.after).toBe(
      text.includes("on purpose") ? "" : "npx @gel/generate queries",
    );
    expect(edited.match(/#.*/g)).toEqual(text.match(/#.*/g));
    await folder.sh("gel project info");
    expect([(await gelWatch(folder, ["init"])).stdout, folder.read("gel.toml")]).toEqual([
      expect.stringContaining("nothing to add"),
      edited,
    ]);
  });
});

test("--dry-run shows the same and writes nothing; a real run keeps line ends, the mode and a symlink", async () => {
  const text = "\ufeff[instance]\r\n";
  const folder = tempFolder({ ...NODE, ...QUERY, "config/real.toml": text });
  await folder.sh("ln -s config/real.toml gel.toml; chmod 664 gel.toml");
  const added = async (args) => (await gelWatch(folder, args)).stdout.match(/^ {2}\+.*/gm);
  const shown = await added(["init", "--dry-run"]);
  expect([shown, folder.read("gel.toml")]).toEqual([expect.arrayContaining(["  + [[watch]]"]), text]);
  expect(await added(["init"])).toEqual(shown);
  expect(folder.read("gel.toml")).toMatch(/^\ufeff([^\r\n]*\r\n)+$/);
  expect([lstatSync(folder.path("gel.toml")).isSymbolicLink(), statSync(folder.path("gel.toml")).mode & 0o777]).toEqual(
    [true, 0o664],
  );
  expect(await folder.sh("ls config")).toBe("real.toml\n");
});

test.each([
  ["no known language", { "gel.toml": "[instance]\n" }, "your own command"],
  ["a key in the hook's way", { ...NODE, "gel.toml": '[hooks]\nschema.update = "a"\n' }, "by hand"],
  ["the draft form", { ...NODE, "gel.toml": '[watch.files]\n"a" = "b"\n' }, "Both accept"],
])("with %s it changes nothing, and says what to do", async (_what, files, words) => {
  const folder = tempFolder({ ...QUERY, ...files });
  expect(await gelWatch(folder, ["init"])).toMatchObject({ status: 2, stderr: expect.stringContaining(words) });
  expect(folder.read("gel.toml")).toBe(files["gel.toml"]);
});
