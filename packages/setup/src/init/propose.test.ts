import { describe, expect, test } from "bun:test";
import { loadProject } from "@gel-watch/config";
import { parse } from "smol-toml";
import { tempFolder } from "../../../../tests/support/folder.ts";
import { projectWarnings } from "../check/warnings.ts";
import { propose } from "./propose.ts";

const GENERATE = { devDependencies: { "@gel/generate": "1" } };
const node = (scripts = {}, rest = GENERATE) => ({ "package.json": JSON.stringify({ ...rest, scripts }) });
const python = (requirement, more = "") => ({
  "pyproject.toml": `[project]\ndependencies = ["${requirement}"]\n${more}`,
});
const UV = { ...python("gel"), "uv.lock": "" };
const QUERY = { "queries/a.edgeql": "select 1" };

/** What `init` writes, given these answers. Every project here also shows that a second time changes nothing. */
async function initialised(files, answers = undefined) {
  const folder = tempFolder({ "gel.toml": "[instance]\n", "../.git/HEAD": "", ...files });
  const said = [];
  const conversation = { say: (line) => said.push(line), mayAsk: !!answers, ask: async () => answers?.shift() ?? "" };
  const { text, reasons, install } = await propose(await loadProject(folder.root), conversation);
  const output = [...said, ...reasons.map(({ why }) => why), ...install].join("\n");
  folder.write("gel.toml", text);
  const project = await loadProject(folder.root);
  expect((await propose(project, conversation)).text).toBe(text);
  const warnings = (await projectWarnings(project)).map(({ message }) => message);
  expect(warnings.filter((message) => /twice|matches no file|misses/.test(message))).toEqual([]);
  const { watch = [], hooks } = parse(text);
  const { settings } = project;
  expect(hooks).toEqual(parse(files["gel.toml"] ?? "").hooks);
  return { rules: watch, scripts: watch.map(({ script }) => script), output, settings };
}

const onSchema = (name, script, files = []) => ({ name, files, script, "gel-schema": true });
const onQueries = (script, glob = "queries/**/*.edgeql") => ({
  ...onSchema("queries", script, [glob]),
  "gel-schema": /^(mix|cargo|cd App|npm run gel:gen|\.\/gen)/.test(script) || "queries",
  ...(script.includes('"$@"') && { "pass-paths": true }),
});

function finds(title, cases) {
  describe(title, () =>
    test.each(cases)("%s", async (script, files) => {
      expect((await initialised({ ...QUERY, ...files })).rules).toMatchObject([onQueries(script)]);
    }),
  );
}

finds("with no trace of a generator, it takes the usual command of the version at hand:", [
  ['npx @gel/generate queries "$@"', node()],
  ['bunx @gel/generate queries "$@"', { ...node(), "bun.lock": "" }],
  ['pnpm exec generate queries "$@"', { ...node(), "../pnpm-lock.yaml": "" }],
  ['yarn run -B generate queries "$@"', node({}, { packageManager: "yarn@4", dependencies: { gel: "2" } })],
  ['deno run --allow-all npm:@gel/generate queries "$@"', { "deno.json": "{}" }],
  ['npx @gel/generate queries "$@"', { "../package.json": JSON.stringify(GENERATE) }],
  ["npx @edgedb/generate queries", node({}, { dependencies: { edgedb: "1" } })],
  ["gel-py", python("gel>=3.1.0")],
  ["uv run gel-pydantic-codegen queries", { ...python('gel", "gel-pydantic-codegen'), "uv.lock": "" }],
  ["uv run gel-py", { ...UV, "package.json": "{}" }],
  ["uv run gel generate py/queries", { ...python("gel[ai]>=4.0.0b1"), "uv.lock": "" }],
  [
    "uv run gel generate py/queries",
    { ...python("gel>=3"), "uv.lock": '[[package]]\nname = "gel"\nversion = "4.0.0b1"' },
  ],
  ["poetry run gel-py", { "pyproject.toml": '[tool.poetry.dependencies]\ngel = "^3.1"' }],
  ["pdm run gel generate py/queries", { "pyproject.toml": 'gel = { version = "^4" }', "pdm.lock": "" }],
  ["edgedb-py", { "requirements.txt": "gelato==5\nedgedb==2.2" }],
  [
    ".venv/bin/gel-py",
    { ...python("gel>=4"), ".venv/bin/x": "", ".venv/lib/python3/site-packages/gel-3.1.0.dist-info/x": "" },
  ],
  [".venv/bin/gel-generate-py queries", { ...python("gel>=4"), ".venv/bin/x": "" }],
  ["go tool edgeql-go", { "go.mod": "require github.com/geldata/gel-go v1" }],
  ["mix gel.generate", { "mix.exs": '{:gel, "~> 0.10"}' }],
  ["mix gel.generate", { "mix.exs": '{:gel, github: "geldata/gel-elixir"}' }],
  ["mix compile", { "mix.exs": '[{:edgedb, "~> 0.6"}, {:edgedb_ecto, "~> 0.1"}]' }],
  ["mix compile", { "mix.exs": '{:gel, "~> 0.9.0"}' }],
  ["cargo check", { "Cargo.toml": 'gel-tokio = "0.10"' }],
  ["cd App && dotnet build", { "App/App.csproj": '<PackageReference Include="Gel.Net.Driver" />' }],
]);

finds("it runs the project's own script by name:", [
  ["npm run gen:q", node({ "gen:q": "generate queries --target ts" })],
  ["npm run gen", node({ raw: "generate queries", gen: "npm run raw && prettier --write queries" })],
  ["npm run gen", node({ "gen:prod": "generate queries -I org/prod", gen: "generate queries" })],
  ["npm run 'db gen'", node({ "db gen": "dotenv -e .env -- generate queries" })],
  ["npm run gen", node({ env: "dotenv --", gen: "$npm_execpath run env generate queries" })],
  ["npm run gel:gen", node({ "gel:gen": "node tools/generate.js" })],
  ["npm run py", { ...UV, ...node({ py: "uv run gel-py --file q.py" }, {}) }],
  [
    "deno task gen",
    { "deno.jsonc": '// tasks\n{ "tasks": { "gen": { "command": "deno run -A npm:@gel/generate queries" } } }' },
  ],
  [
    "cd packages/db && npm run codegen",
    { "package.json": "{}", "packages/db/package.json": node({ codegen: "generate queries" })["package.json"] },
  ],
  ...[
    "pnpm -F db codegen",
    "yarn workspace @app/db codegen",
    "npm run codegen -w packages/db",
    "turbo run codegen",
    "pnpm -r codegen",
  ].map((call) => [
    "npm run gen",
    {
      ...node({ gen: call }, {}),
      "packages/db/package.json": JSON.stringify({ name: "@app/db", scripts: { codegen: "generate queries" } }),
    },
  ]),
  [
    "make queries",
    {
      ...python("edgedb"),
      Makefile: "RUN := poetry run\n.PHONY: queries\nqueries: ## help\n\t@$(RUN) edgedb-py \\\n\t  --file q.py\n",
    },
  ],
  [
    "just gen",
    { ...UV, justfile: 'dir := "queries"\n[group("db")]\ngen target="async":\n    uv run gel-py --dir {{ dir }}\n' },
  ],
  ...["--user edgedb -P 5656", "--file dev", "--branch test"].map((flags) => [
    "just gen",
    { ...UV, justfile: `gen:\n  gel-py ${flags}\n` },
  ]),
  ["uv run poe gen", { ...UV, ...python("gel", '[tool.poe.tasks]\ngen = { cmd = "gel-py" }') }],
  ["pdm run gen", python("gel", '[tool.pdm.scripts]\ngen = "python -m gel.codegen"')],
  ["task gen", { ...UV, "Taskfile.yml": "tasks:\n  gen:\n    cmds:\n      - uv run gel-py\n" }],
  ["mise run gen", { ...UV, "mise.toml": '[tasks.gen]\nrun = "uv run gel-py"' }],
  ["bash tools/gen.sh", { ...UV, "tools/gen.sh": "#!/usr/bin/env bash\nset -e\nuv run gel-py\nruff format .\n" }],
]);

finds("out of a script that does more, it takes the generator alone:", [
  ["npx @gel/generate queries --file", node({ build: "npx @gel/generate queries --file && next build" })],
  ["npx @gel/generate queries --file 'my queries'", node({ postinstall: "generate queries --file 'my queries'" })],
  ['npx @gel/generate queries "$@" --future', node({ gen: "gel migrate && generate queries --future" })],
  ["npx @gel/generate queries --file", node({ gen: "generate queries --watch --file" })],
  [
    'npx @gel/generate queries "$@"',
    node({ "gen:prod": "generate queries --dsn gel://a:secret@db --tls-security=insecure" }),
  ],
  [
    "npx @gel/generate queries --file",
    { ...node(), "../package.json": node({ build: "cd project && generate queries --file && tsc" })["package.json"] },
  ],
  ["uv run gel-py --file q.py", { ...UV, Makefile: "migrate:\n\tgel migrate\ngen: migrate\n\tgel-py --file q.py\n" }],
]);

finds("with no script, it follows other traces:", [
  [
    "npx @edgedb/generate queries --file",
    { ...node({}, { dependencies: { "@edgedb/generate": "1" } }), "dbschema/queries.ts": "" },
  ],
  [
    "uv run gel-py --target blocking",
    {
      ...UV,
      ".gitignore": "*_edgeql.py",
      "queries/a_edgeql.py": "# AUTOGENERATED FROM 'a' WITH:\n#     $ gel-py -I mine --target blocking\n",
    },
  ],
  ["go generate -run edgeql-go ./...", { "go.mod": "", "db/db.go": "//go:generate edgeql-go -pubfuncs" }],
  ["mix gel.generate", { "mix.exs": "{:gel}", "config/dev.exs": 'queries_path: "queries/"', "priv/other.edgeql": "" }],
  [
    "VIRTUAL_ENV=.venv .venv/bin/gel generate py/queries",
    { ...python("gel"), ".venv/bin/x": "", "gel.toml": "[instance]\n[generate.py.queries]\n" },
  ],
  [
    "./gen --all",
    {
      ...node(),
      "gel.toml": '[instance]\n[[watch]]\nname = "queries"\nfiles = ["queries/**/*.edgeql"]\nscript = "./gen --all"\n',
    },
  ],
]);

test("it says that a command has lost the flags that name a server, and what that takes", async () => {
  const header = "# AUTOGENERATED FROM 'a' WITH:\n#     $ gel-py -I mine\n";
  expect((await initialised({ ...QUERY, ...UV, "queries/a_edgeql.py": header })).output).toContain(
    "gel project init --link",
  );
});

test("a README is not read: it asks, and takes the command that is typed", async () => {
  const files = { ...QUERY, ...UV, "README.md": "Run `gel-py --file q.py`" };
  expect((await initialised(files, ["y"])).rules).toEqual([onQueries("uv run gel-py")]);
  expect((await initialised(files, ["n", "./gen q"])).rules).toEqual([onQueries("./gen q")]);
  expect((await initialised(files, ["n", "", "n"])).rules).toEqual([]);
});

test.each([
  [
    "a script for each",
    node({ q: "generate queries", qb: "generate edgeql-js" }),
    [onSchema("builder", "npm run qb"), onQueries("npm run q")],
  ],
  [
    "a script for all, beside one for each",
    node({ gen: "run-s gen:*", "gen:q": "generate queries", "gen:qb": "generate edgeql-js" }),
    [onSchema("builder", "npm run gen:qb"), onQueries("npm run gen:q")],
  ],
  [
    "a script, and a .gitignore that names another generator's output",
    { ...node({ q: "generate queries" }), ".gitignore": "dbschema/edgeql-js" },
    [onQueries("npm run q")],
  ],
  [
    "only a script for all",
    node({ gen: "generate edgeql-js && generate queries --file" }),
    [onSchema("builder", "npx @gel/generate edgeql-js"), onQueries("npx @gel/generate queries --file")],
  ],
  [
    "a script for all that also formats",
    node({ gen: "generate edgeql-js && generate queries && prettier --write ." }),
    [{ ...onQueries("npm run gen"), "gel-schema": true }],
  ],
  [
    "a script in each of two workspaces",
    {
      "a/package.json": node({ gen: "generate queries" })["package.json"],
      "b/package.json": node({ gen: "generate edgeql-js" })["package.json"],
    },
    [onSchema("builder", "cd b && npm run gen"), onQueries("cd a && npm run gen")],
  ],
  [
    "a table for Python's models",
    { ...python("gel>=4"), "uv.lock": "", "gel.toml": '[instance]\n[generate.py.models]\noutput = "app/models"\n' },
    [onSchema("models", "uv run gel generate py/models"), onQueries("uv run gel generate py/queries")],
  ],
  [
    "an import of the query builder",
    { ...node(), "src/db.ts": 'import e from "@/dbschema/edgeql-js";' },
    [onSchema("builder", "npx @gel/generate edgeql-js"), onQueries('npx @gel/generate queries "$@"')],
  ],
])("with %s, each generator has one rule, which follows the schema", async (_what, files, rules) => {
  expect((await initialised({ ...QUERY, ...files })).rules).toEqual(rules);
});

test("a rule that reads only the schema gets its files once there are some", async () => {
  const manifest = '[instance]\n[[watch]]\nname = "queries"\nfiles = []\nscript = "./gen"\ngel-schema = true\n';
  expect((await initialised({ ...QUERY, ...node(), "gel.toml": manifest })).rules).toEqual([onQueries("./gen")]);
});

test("a hook that is there decides the flags of the rule, which leaves the schema to it", async () => {
  const manifest = '[instance]\n[hooks]\nschema.update.after = "npx @gel/generate queries --file"\n';
  const { rules } = await initialised({
    ...QUERY,
    ...node({ gen: "generate queries --target cjs" }),
    "gel.toml": manifest,
  });
  expect(rules).toEqual([
    { name: "queries", files: ["queries/**/*.edgeql"], script: "npx @gel/generate queries --file" },
  ]);
});

test.each([
  [
    "Drizzle",
    node({}, { dependencies: { gel: "2", "drizzle-orm": "1" }, ...GENERATE }),
    "does without the query builder",
  ],
  [
    "a generator that nothing runs, and a seed",
    { ...node({ seed: "gel query -f data/a.edgeql" }), "data/a.edgeql": "" },
    "does without the query builder",
  ],
  ["the client alone", node({ pull: "drizzle-kit pull" }, { dependencies: { gel: "2" } }), "No generator is in use"],
  ["Python 3 and no query", python("gel>=3"), "No generator is in use"],
  [
    "Go that embeds its queries",
    { ...QUERY, "go.mod": "gel-go", "db.go": "//go:embed queries/a.edgeql" },
    "db.go reads",
  ],
  [
    "a seed that a script runs",
    { ...python("gel"), Makefile: "fill:\n\tgel query -f data/a.edgeql", "data/a.edgeql": "" },
    "left out",
  ],
  [
    "a seed of several statements",
    { ...python("gel"), "a.edgeql": "delete A;\ninsert A { price := '$1' };" },
    "left out",
  ],
  ["a folder of seeds", { ...python("gel"), "db/seeds/queries/a.edgeql": "insert A" }, "left out"],
  ["nothing but seeds in queries/", { ...python("gel"), "queries/a.edgeql": "delete A; delete B;" }, "look like seeds"],
  ["settings", { ...python("gel"), "auth.edgeql": "# once\nconfigure current branch set a := 1;" }, "left out"],
  ["another project's queries", { ...python("gel"), "my api/gel.toml": "", "my api/a.edgeql": "" }, "-C 'my api'"],
])("with %s it adds nothing, and says why", async (_what, files, words) => {
  expect(await initialised(files)).toMatchObject({ rules: [], scripts: [], output: expect.stringContaining(words) });
});

test.each([
  ["npx @gel/generate edgeql-js", node(), "Assumed that you want the query builder"],
  ["uv run gel generate py/models", { ...python("gel>=4"), "uv.lock": "" }, "Assumed that you want the models"],
  [
    "npm run pull",
    { ...node({ pull: "drizzle-kit pull" }), "drizzle.config.ts": 'dialect: "gel"' },
    "runs the generator",
  ],
  [
    "npx @gel/generate interfaces",
    { ...node({}, {}), ".gitignore": "dbschema/interfaces.ts" },
    "npm install --save-dev",
  ],
])("with no query file, the rule runs %s", async (script, files, words) => {
  expect(await initialised(files)).toMatchObject({
    rules: [{ files: [], script, "gel-schema": true }],
    output: expect.stringContaining(words),
  });
});

test("a semicolon in a string or a comment makes no seed, and a default generator is kept away from real ones", async () => {
  const files = { "app/a.edgeql": 'select \'a;b\' ++ "c\\";d"; # one; two', "seed.edgeql": "insert A" };
  expect((await initialised({ ...files, ...python("gel") })).rules).toEqual([
    onQueries("gel-py --dir app", "app/**/*.edgeql"),
  ]);
  expect((await initialised({ ...files, ...node() })).scripts.join()).toBe("npx @gel/generate queries app");
  const generated = { ...files, ...node(), "app/a.query.ts": "" };
  expect((await initialised(generated)).scripts.join()).toBe("npx @gel/generate queries app");
  const older = node({}, { devDependencies: { "@gel/generate": "^0.6.4" } });
  expect((await initialised({ ...files, ...older })).scripts.join()).toBe("npx @gel/generate queries");
});

test("globs cover the query files, and neither migrations, seeds nor other people's", async () => {
  const own = ["top", "dbschema/q", "app/(shop)/queries/x/a", "src/a/b", "packages/db/sql/a"];
  const others = ["dbschema/migrations/00001", "dbschema/seeds/a", "node_modules/x/a", ".venv/a", "out/a"];
  const { rules } = await initialised({
    ...node(),
    "packages/db/package.json": "{}",
    ".gitignore": "out",
    ...Object.fromEntries([...own, ...others].map((path) => [`${path}.edgeql`, ""])),
  });
  expect(rules).toMatchObject([
    {
      files: ["*", "app/\\(shop\\)/queries/**/*", "dbschema/**/*", "packages/db/sql/**/*", "src/**/*"].map(
        (glob) => `${glob}.edgeql`,
      ),
      ignore: ["dbschema/migrations", "dbschema/fixups", "dbschema/seeds"],
    },
  ]);
});

test("a file with a parameter is a query, whatever its folder is called", async () => {
  const { rules } = await initialised({ ...node(), ...QUERY, "queries/seeds/b.edgeql": "select <str>$b" });
  expect(rules).toEqual([onQueries('npx @gel/generate queries "$@"')]);
});

test("where each feature has its own queries, the glob covers the next feature too", async () => {
  const { rules } = await initialised({ ...node(), "src/a/queries/a.edgeql": "", "src/b/queries/b.edgeql": "" });
  expect(rules).toMatchObject([{ files: ["src/**/*.edgeql"] }]);
});

test("gelx runs in the crate that has its output, and on that crate's queries", async () => {
  const { rules } = await initialised({
    "Cargo.toml": "gelx",
    "api/Cargo.toml": "gelx",
    "api/queries/a.edgeql": "",
    "api/src/db/mod.rs": "//! This file is generated by `gelx generate`.",
    "other/queries/b.edgeql": "",
  });
  expect(rules).toMatchObject([{ files: ["api/queries/**/*.edgeql"], script: "cd api && gelx generate" }]);
});

test("two languages get a rule each, unless only one shows a generator", async () => {
  const both = await initialised({ ...node(), ...QUERY, "mix.exs": "{:gel}" });
  expect(both.rules.map(({ name }) => name)).toEqual(["javascript queries", "elixir queries"]);
  expect(both.scripts).toEqual(['npx @gel/generate queries "$@"', "mix gel.generate"]);
  expect((await initialised({ ...node(), ...QUERY, ...UV, "queries/a_async_edgeql.py": "" })).scripts.join()).toBe(
    "uv run gel-py",
  );
});

test("broken project files and scripts that call each other without end do no harm", async () => {
  const chain = Object.fromEntries(
    Array.from({ length: 40 }, (_, at) => [`s${at}`, `npm run s${at + 1}; npm run s${at + 1}`]),
  );
  const { scripts } = await initialised({
    ...QUERY,
    ...node({ ...chain, s40: "npm run s0; date", odd: { a: [null] }, open: "echo 'a && (", constructor: "" }),
    "a/package.json": "{",
    "b/package.json": "null",
    "pyproject.toml": "[",
    "Taskfile.yml": "tasks: [",
  });
  expect(scripts).toEqual(['npx @gel/generate queries "$@"']);
});

test("a script's name or folder stays one word for the shell", async () => {
  const files = { ...QUERY, "a $(touch b)'/package.json": node({ "gen;touch c": "generate queries" })["package.json"] };
  const { scripts } = await initialised(files);
  const folder = tempFolder(files);
  folder.write("../bin/npm", '#!/bin/sh\nbasename "$PWD"; printf "%s\\n" "$@"', { mode: 0o755 });
  expect(await folder.sh(scripts[0])).toBe("a $(touch b)'\nrun\ngen;touch c\n");
});

test("a generator of queries that stand in source files runs when those change", async () => {
  const scripts = { gen: "rescript-edgedb generate --output ./src/made --src ./src" };
  const { rules } = await initialised({ ...node(scripts, {}), "src/Db.res": "%edgeql(`select 1`)" });
  expect(rules).toMatchObject([{ files: ["src/**/*.res"], ignore: ["src/made"], "gel-schema": true }]);
});

test("a script that is called dev and only installs is no dev server", async () => {
  const made = (dev) => ({ ...UV, ...QUERY, "a.py": "", Makefile: `dev:\n\t${dev}\ntypecheck:\n\tuv run mypy .\n` });
  expect((await initialised(made("uv sync --group dev"))).output).not.toContain("dev server");
  expect((await initialised(made("uv run ./serve"))).output).toContain("dev server");
});

test("a line of .gitignore adds no generator to those that a hook runs", async () => {
  const manifest = '[instance]\n[hooks]\nschema.update.after = "npx @gel/generate edgeql-js"\n';
  expect(
    (await initialised({ ...node(), "gel.toml": manifest, ".gitignore": "dbschema/interfaces.ts" })).rules,
  ).toEqual([]);
});

test.each([
  ["npm run db:seed", node({ "db:seed": "tsx scripts/seed.ts", "seed:prod": "tsx scripts/seed.ts" })],
  ["make seed", { ...node(), Makefile: "seed:\n\tgel query -f a.edgeql\n" }],
  ["gel query -f 'db/my seed.edgeql'", { ...node(), "db/my seed.edgeql": "insert A; insert B;" }],
  [undefined, node({ seed: "gel branch wipe main --non-interactive && tsx seed.ts" })],
  [undefined, node({ seed: "npm run fill", fill: "GEL_INSTANCE=org/prod tsx seed.ts" })],
  [undefined, { ...node(), "seeds/a.edgeql": "insert A", "seeds/b.edgeql": "insert B" }],
])("the seed is %p", async (seed, files) => {
  expect((await initialised({ ...QUERY, ...files })).settings.seed).toBe(seed);
});

test("following git is offered, and never assumed", async () => {
  const [unasked, wanted] = [
    await initialised({ ...node(), ...QUERY }),
    await initialised({ ...python("gel"), ...QUERY }, ["y", "y"]),
  ];
  expect([unasked.settings.followGit, unasked.output.includes("follow-git"), wanted.settings.followGit]).toEqual([
    false,
    true,
    true,
  ]);
});
