import { describe, expect, test } from "bun:test";
import { lstatSync, statSync } from "node:fs";
import { parse } from "smol-toml";
import { gelWatch, verdict, watching } from "./support/command.ts";
import { tempFolder } from "./support/folder.ts";
import { gelProject, withStandIns } from "./support/gel.ts";
import { canUse } from "./support/needs.ts";
import { terminal } from "./support/tmux.ts";
import { bePatient } from "./support/until.ts";

bePatient();

const NODE = { "package.json": '{ "devDependencies": { "@gel/generate": "1" } }' };
const QUERY = { "queries/a.edgeql": "" };

const packageJson = (scripts, rest = {}) => ({
  "package.json": JSON.stringify({ devDependencies: { "@gel/generate": "1" }, scripts, ...rest }),
});
const rule = (files, script, more = "") => `[[watch]]\nfiles = ${JSON.stringify(files)}\nscript = "${script}"\n${more}`;

test("it shows the whole change as a diff, with a reason for each line", async () => {
  const text = 'watch = []\n[project]\nschema-dir = "db"\n';
  const folder = tempFolder({ ...packageJson({ gen: "generate queries" }), ...QUERY, "gel.toml": text });
  expect(
    (await gelWatch(folder, ["init", "--dry-run"])).stdout,
  ).toBe(`Found Gel's client for JavaScript, and 1 query file.

Would change gel.toml:

  - watch = []
      └ TOML lets no rule be added to an empty list
    [project]
    schema-dir = "db"
  +
  + [instance]
      └ the gel CLI refuses a manifest without this table
  +
  + [project.gel-watch]
  + catch-up = true
      └ what changed while no watcher ran gets its run at the start
  + data-loss = "ask"
      └ a migration that would lose data waits for you, also with no terminal
  +
  + [[watch]]
  + name = "queries"
  + files = ["queries/**/*.edgeql"]
      └ 1 query file, such as queries/a.edgeql
  + script = "npm run gen"
      └ "gen" in package.json runs the generator
  + gel-schema = "queries"
      └ it also runs when a change of the schema can alter a query. After a plain \`gel migrate\`, the next watcher or \`gel-watch wait\` runs it

Nothing was written.
`);
});

test.each([
  ["gel-watch", {}],
  ["npx gel-watch", { npm_config_user_agent: "npm/10.8.2 node/v20.20.2" }],
  ["bunx gel-watch", { npm_config_user_agent: "bun/1.5.0 npm/?" }],
  ["uv run gel-watch", { UV_RUN_RECURSION_DEPTH: "1" }],
])("its next steps can be typed as they stand: %s", async (command, env) => {
  const folder = tempFolder({ ...NODE, ...QUERY, "gel.toml": "[instance]\n" });
  expect((await gelWatch(folder, ["init"], { env })).stdout).toContain(`\n  ${command} --migrate `);
});

describe("a rule that misses query files is mended, and nothing else in the manifest moves", () => {
  const hook =
    "[instance]\n[project.gel-watch]\ncatch-up = false\ndata-loss = 'allow'\n[hooks]\nschema.update.after = 'gel-py'\n";
  const files = { "pyproject.toml": "gel", "queries/user/a.edgeql": "" };
  test.each([
    [
      "one ** short",
      `[[watch]]\nfiles = ['x', 'queries/*.edgeql'] # mine\nscript = "gel-py --target blocking"\n`,
      "'queries/*.edgeql'",
      '"queries/**/*.edgeql"',
    ],
    [
      "in another folder",
      `[[watch]]\nfiles = [\n  'q/*.edgeql', # mine\n]\nscript = "gel-py"\n`,
      "'q/*.edgeql'",
      `'q/*.edgeql', "queries/**/*.edgeql"`,
    ],
    ["with a generator of its own", rule(["queries/*.edgeql"], "python gen.py"), "queries/*", "queries/**/*"],
    ["behind another rule", rule(["a"], "true") + rule(["./queries/*.edgeql"], "gel-py"), "queries/*", "queries/**/*"],
  ])("%s", async (_what, rules, before, after) => {
    const folder = tempFolder({ ...files, "gel.toml": hook + rules });
    expect((await gelWatch(folder, ["init"])).stdout).toContain("└ the rule missed queries/user/a.edgeql\n");
    expect(folder.read("gel.toml")).toBe(hook + rules.replace(before, after));
    expect((await gelWatch(folder, ["init"])).stdout).toContain("nothing to add");
  });

  test("two globs of an inline rule", async () => {
    const text = `watch = [{ files = ["a/*.edgeql", "b/*.edgeql"], script = "gel-py" }]\n${hook}`;
    const folder = tempFolder({ "gel.toml": text, "a/x/1.edgeql": "", "b/x/1.edgeql": "", "c/1.edgeql": "" });
    await gelWatch(folder, ["init"]);
    expect(parse(folder.read("gel.toml")).watch).toEqual([
      { files: ["a/**/*.edgeql", "b/**/*.edgeql", "c/**/*.edgeql"], script: "gel-py" },
    ]);
  });

  test.each([
    ["the rule excludes them", rule(["queries/*.edgeql"], "gel-py", 'ignore = ["queries/user"]\n')],
    ["its generator is told to look elsewhere", rule(["app/*.edgeql"], "gel-py --dir app")],
  ])("but not where %s", async (_what, rules) => {
    const folder = tempFolder({
      ...files,
      "app/a.edgeql": "",
      "gel.toml": hook + rules.replace('["queries/*.edgeql"]', '["app", "queries/*.edgeql"]'),
    });
    expect((await gelWatch(folder, ["init"])).stdout).toContain("nothing to add");
  });
});

test.each([
  ["a rule on the schema's files", rule(["dbschema/*.gel"], "npm run builder")],
  ["a hook", '[hooks]\nschema.update.after = "npm run builder"\n'],
])("it adds no rule for what %s runs", async (_what, text) => {
  const scripts = packageJson({ builder: "generate edgeql-js", types: "generate interfaces" });
  const folder = tempFolder({ ...scripts, "dbschema/a.gel": "", "gel.toml": `[instance]\n${text}` });
  expect((await gelWatch(folder, ["init"])).stderr).toBe("");
  expect(parse(folder.read("gel.toml")).watch.filter(({ name }) => name)).toEqual([
    { name: "interfaces", files: [], script: "npm run types", "gel-schema": true },
  ]);
});

describe("the chain", () => {
  const sources = { "gel.toml": "[instance]\n", ...QUERY, "src/a.ts": "", "src/b.tsx": "" };
  const scripts = { gen: "generate queries", typecheck: "tsc --noEmit" };
  const chained = async (files) => {
    const folder = tempFolder({ ...sources, ...files });
    expect((await gelWatch(folder, ["init", "--chain"])).stderr).toBe("");
    expect((await gelWatch(folder, ["check"])).stderr).not.toContain("matches no file");
    const text = folder.read("gel.toml");
    await gelWatch(folder, ["init", "--chain"]);
    expect(folder.read("gel.toml")).toBe(text);
    return parse(text).watch.slice(1);
  };

  test("is only offered where nobody can be asked", async () => {
    const folder = tempFolder({ ...sources, ...packageJson({ ...scripts, dev: "vite" }) });
    expect((await gelWatch(folder, ["init"])).stdout).toContain("`gel-watch init --chain` adds rules for them");
    expect(parse(folder.read("gel.toml")).watch).toHaveLength(1);
  });

  test("restarts a plain server after the type check, and leaves one that reloads itself running", async () => {
    const code = { files: ["**/*.{ts,tsx}"], ignore: ["**/.*/", "**/dist", "build"] };
    expect(await chained(packageJson({ ...scripts, dev: "PORT=3100 tsx src/a.ts" }))).toEqual([
      { name: "types", ...code, script: "npm run typecheck", after: ["queries"] },
      { name: "dev", ...code, script: "npm run dev", after: ["types"], service: true, "ready-port": 3100 },
    ]);
    const both = { dev: "run-p dev:*", "dev:next": "next dev", "dev:gel": "gel watch --migrate" };
    expect((await chained(packageJson({ ...scripts, ...both })))[1]).toEqual({
      name: "dev",
      files: ["package.json"],
      script: "npm run dev:next",
      after: ["queries"],
      service: true,
      "ready-pattern": "[Rr]eady in",
    });
  });

  test.each([
    ["app.listen(4100)", {}, 4100],
    ["Bun.serve({ port: Number(process.env.PORT ?? 4200) })", {}, 4200],
    ["const port = process.env.PORT || 4300", { ".env": "PORT=4400" }, 4400],
  ])("finds the port in `%s`", async (code, more, port) => {
    const [, dev] = await chained({ ...packageJson({ ...scripts, dev: "tsx src/a.ts" }), "src/a.ts": code, ...more });
    expect(dev["ready-port"]).toBe(port);
  });

  test("takes a dev script that it does not know, and guesses at its ready line", async () => {
    const [, dev] = await chained(packageJson({ ...scripts, dev: "node tool serve" }));
    const lines = [
      "Listening on 3000",
      "Local: http://localhost:5173/",
      "Error: address already in use",
      "> node tool serve",
    ];
    expect([dev.script, lines.map((line) => new RegExp(dev["ready-pattern"]).test(line))]).toEqual([
      "npm run dev",
      [true, true, false, false],
    ]);
  });

  test("runs in its order", async () => {
    const folder = tempFolder({
      "gel.toml": "[instance]\n",
      ...QUERY,
      "app/main.py": "",
      "pyproject.toml": "gel",
      Makefile: "gen:\n\tgel-py\ntypecheck:\n\tmypy .\ndev:\n\tuvicorn app.main:app\n",
    });
    const lasting = "echo Application startup complete; exec cat";
    for (const [name, rest] of Object.entries({ "gel-py": "", mypy: "", uvicorn: lasting }))
      folder.write(`../bin/${name}`, `#!/bin/sh\necho ${name} >>../trace\n${rest}\n`, { mode: 0o755 });
    folder.write("../bin/make", '#!/bin/sh\nexec $(grep -A1 "^$1:" Makefile | tail -1)\n', { mode: 0o755 });
    await gelWatch(folder, ["init", "--chain"]);
    await watching(withStandIns(folder));
    expect((await verdict(folder)).states).toEqual({ queries: "ok", types: "ok", dev: "ready" });
    expect(folder.lines("../trace")).toEqual(["gel-py", "mypy", "uvicorn"]);
  });
});

describe.skipIf(!canUse("tmux"))("at a terminal", () => {
  const scripts = {
    gen: "generate edgeql-js",
    "gen:esm": "generate edgeql-js --target esm",
    check: "tsc",
    dev: "vite",
  };
  const files = { "gel.toml": "[instance]\n", ...packageJson(scripts), "src/a.ts": "" };

  test("it asks where two readings are likely, again after a slip, and not a second time", async () => {
    const folder = tempFolder(files);
    const { enter, shows } = await terminal(folder);
    enter("gel-watch init");
    await shows("Run it too? [y/N]");
    enter("maybe");
    await shows(/maybe\n.*Run it too/);
    enter("y");
    await shows("after the generators? [y/N]");
    enter("");
    await shows(/Next:.*ready>/s);
    expect(parse(folder.read("gel.toml")).watch).toMatchObject([
      { name: "builder", script: "npm run gen && npm run gen:esm" },
    ]);
    enter("gel-watch init");
    await shows("nothing to add");
  });

  test("--non-interactive says what it assumed; Ctrl-C, or an edit during a question, leaves the file alone", async () => {
    const folder = tempFolder(files);
    const { enter, press, shows } = await terminal(folder);
    enter("gel-watch init --dry-run --non-interactive");
    await shows(/Assumed that it is not needed.*Nothing was written.*ready>/s);
    enter("clear; gel-watch init");
    await shows("Run it too?");
    press("C-c");
    await shows(/Run it too.*ready>/s);
    enter("clear; echo again; gel-watch init");
    await shows(/again\n.*Run it too/s);
    folder.write("gel.toml", "[instance] # edited\n");
    press("Enter", "Enter");
    await shows("edited meanwhile");
    expect(folder.read("gel.toml")).toBe("[instance] # edited\n");
  });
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
    "project = { schema-dir = 'dbschema' } # one\n[instance]\n",
    "project.gel-watch.jobs = 2\n[instance]\n",
    "[instance]\n[project]\ngel-watch = {} # one\n",
    "[instance]\n[project.gel-watch] # one\njobs = 2 # two\n\n[project]\n",
    "[instance]\n[project]\nschema-dir = '../schema'\n[[watch]]\nfiles = ['**/*']\nscript = 'prettier --write .'\n",
  ])("%j", async (text) => {
    const folder = gelProject({ files: { ...NODE, ...QUERY, "gel.toml": text } });
    expect((await gelWatch(folder, ["init"])).status).toBe(0);
    const edited = folder.read("gel.toml");
    const { watch = [], ...rest } = parse(text);
    expect(parse(edited)).toMatchObject({ ...rest, watch: [...watch, { name: "queries" }] });
    expect(parse(edited).project["gel-watch"]).toMatchObject({ "catch-up": true, "data-loss": "ask" });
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
  ["the draft form", { ...NODE, "gel.toml": '[watch.files]\n"a" = "b"\n' }, "Both accept"],
])("with %s it changes nothing, and says what to do", async (_what, files, words) => {
  const folder = tempFolder({ ...QUERY, ...files });
  expect(await gelWatch(folder, ["init"])).toMatchObject({ status: 2, stderr: expect.stringContaining(words) });
  expect(folder.read("gel.toml")).toBe(files["gel.toml"]);
});
