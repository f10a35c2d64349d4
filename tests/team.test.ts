/* `reset`, `scratch` and `verify`, with all that can go wrong, on the stand-ins. `recorded-team.test.ts` has real answers. */
import { describe, expect, test } from "bun:test";
import { builtCommand } from "./support/build.ts";
import { launch, verdict } from "./support/command.ts";
import { databaseProject } from "./support/database.ts";
import { GATE } from "./support/folder.ts";
import { AFTER, BEFORE } from "./support/gel.ts";
import { migrationFile, migrationFiles } from "./support/migration-files.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

const USER = "type User { name: str }";
const [FIRST] = migrationFiles("CREATE TYPE default::User { CREATE PROPERTY name: std::str; };");
const SEED = `gel query "insert User { name := 'seed' }"`;

/** A project whose branch has its one migration, and one object. */
async function team({ files, ...options } = {}) {
  const folder = await databaseProject("stand-in", USER, { ...options, files: { [FIRST.path]: FIRST.text, ...files } });
  await folder.sh(`gel --skip-hooks migrate; gel query "insert User { name := 'mine' }"`);
  folder.hooks();
  const kindOf = (name) => /^gel_watch_([a-z]+)_/.exec(name)?.[1] ?? name;
  return Object.assign(folder, {
    names: () => folder.query("select User.name"),
    branches: async () => (await folder.query("select sys::Database.name")).map(kindOf).sort(),
  });
}

describe("reset", () => {
  test("beside a watcher it runs the hooks and the generators once, and nothing is reported", async () => {
    const rules = [{ name: "builder", files: [], script: "true", "gel-schema": true }];
    const folder = await team({ rules, settings: { seed: SEED } });
    // A history of dev mode that the new branch will not have.
    const watcher = await folder.migrating();
    for (const more of ["a: str", "a: str; b: str"]) await watcher.save(`type User { name: str; ${more} }`);
    const runs = watcher.runs("builder").length;
    folder.hooks();
    const { notices } = await watcher.after(() => folder.run("reset", "--non-interactive"));
    expect((await verdict(folder)).status).toBe(0);
    expect([await folder.names(), folder.hooks(), notices]).toEqual([["seed"], [...BEFORE, ...AFTER], []]);
    expect([watcher.runs("builder").length - runs, await folder.branches()]).toEqual([1, ["main", "template"]]);
  });

  test("it asks first, and takes no flag that would name another branch", async () => {
    const folder = await team();
    const [unasked, flagged] = [
      await folder.run("reset"),
      await folder.run("-b", "other", "reset", "--non-interactive"),
    ];
    expect([unasked.status, flagged.status, await folder.branches()]).toEqual([2, 2, ["main"]]);
    expect(unasked.stderr).toContain("This replaces branch main of dev");
    expect(flagged.stderr).toContain("GEL_BRANCH");
  });

  test.each([
    ["the seed fails", (folder) => folder.write("seed", "exit 3"), "the seed has failed"],
    ["the schema is wrong", (folder) => folder.save("type User { name: strr }"), "dbschema/default.gel:2:19"],
    ["a before-hook fails", (folder) => folder.write("before", "exit 1"), "exit status 1"],
    ["the dump fails", (folder) => folder.gel.set("dump-fails"), "The branch is as it was"],
    [
      "the second rename fails",
      (folder) => folder.gel.set("query-fails", "^alter branch `gel_watch_restored"),
      "as it was",
    ],
    ["the branch is read-only", (folder) => folder.gel.set("access", "ReadOnly"), "read-only"],
  ])("if %s, the branch is as it was", async (_what, spoil, said) => {
    const options = { settings: { seed: "sh seed" }, scripts: { "migration.apply.before": "sh before" } };
    const folder = await team({ ...options, files: { seed: SEED, before: "" } });
    spoil(folder);
    const { status, stderr } = await folder.run("reset", "--non-interactive");
    expect([status > 0, stderr, await folder.names()]).toEqual([true, expect.stringContaining(said), ["mine"]]);
    expect((await folder.branches()).filter((kind) => kind !== "template")).toEqual(["main"]);
  });

  test.each(["SIGINT", "SIGKILL"])("after %s between the swap and the dump, the data is not lost", async (signal) => {
    const folder = await team({ settings: { seed: SEED } });
    folder.gel.set("before-dump", `touch ../dumping; ${GATE}`);
    const reset = launch(folder, ["reset", "--non-interactive"]);
    await until(() => Bun.file(folder.path("../dumping")).exists());
    folder.gel.unset("before-dump");
    reset.child.kill(signal);
    await reset.child.exited;
    if (signal === "SIGKILL") {
      await folder.openGate();
      expect((await folder.run("undo", "--non-interactive")).stderr).toContain("before the last reset");
    }
    expect([await folder.names(), await folder.branches()]).toEqual([["mine"], ["main", "template"]]);
  });
});

describe("scratch", () => {
  const waiting = (folder, n) =>
    launch(folder, ["scratch", "--", "sh", "-c", `echo $GEL_BRANCH >../at${n}; read x`], { stdin: "pipe" });

  test("calls run side by side, and Ctrl-C and a kill leave nothing that the next call does not drop", async () => {
    const folder = await team();
    const calls = [waiting(folder, 0), waiting(folder, 1), waiting(folder, 2)];
    await until(() => calls.every((_, n) => folder.read(`../at${n}`)));
    expect(await folder.branches()).toEqual(["main", "scratch", "scratch", "scratch", "template"]);
    expect(await calls[0].stop("SIGINT")).toBe(130);
    calls[1].child.kill("SIGKILL");
    await calls[1].child.exited;
    calls[1].child.stdin.end();
    expect((await folder.run("scratch", "--", "true")).status).toBe(0);
    const names = await folder.query("select sys::Database.name");
    expect(names.filter((name) => name.includes("scratch"))).toEqual(folder.lines("../at2"));
  });

  test("a template is used again, other migration files get another, and only two are kept", async () => {
    const folder = await team();
    const applied = async (body) => {
      const before = folder.gel.statements().length;
      if (body) folder.write("dbschema/migrations/00002.edgeql", migrationFile(2, FIRST.id, body).text);
      expect((await folder.run("scratch", "--", "true")).status).toBe(0);
      return folder.gel
        .statements()
        .slice(before)
        .filter((text) => /^CREATE MIGRATION m1/.test(text)).length;
    };
    const [a, b] = ["A", "B"].map((name) => `CREATE TYPE default::${name};`);
    expect([await applied(), await applied(), await applied(a), await applied(b), await applied(a)]).toEqual([
      1, 0, 2, 2, 0,
    ]);
    expect(await folder.branches()).toEqual(["main", "template", "template"]);
  });

  test.each([
    ["DisabledCapabilityError: cannot execute instance-wide DDL commands: role does not have permission", "superuser"],
    ["UnsupportedBackendFeatureError: operation is not supported by the backend", "branch prune"],
  ])("a server that answers %s gets its remedy", async (error, remedy) => {
    const folder = await team();
    folder.gel.set("query-fails", "^create ");
    folder.gel.set("query-error", error);
    const { status, stderr } = await folder.run("scratch", "--", "touch", "ran");
    expect([status, stderr, folder.read("ran")]).toEqual([1, expect.stringContaining(remedy), ""]);
  });
});

describe("verify", () => {
  const GENERATE = "echo $GEL_BRANCH >../branch; cat source >generated; [ ! -e extra ] || echo x >more";
  const states = ({ stdout }) => Object.fromEntries(JSON.parse(stdout).checks.map(({ name, state }) => [name, state]));

  async function committed() {
    const code = "type A {\n  a,\n  b\n}\ntype B {\n  c\n}\n";
    const rules = [{ name: "generate", files: ["source"], script: GENERATE }];
    const folder = await team({ rules, files: { source: code, generated: code, "q.edgeql": "select User.name" } });
    await folder.sh("git init -q; git add .; git commit -qm first");
    return folder;
  }

  test("a project in order passes, whatever else is uncommitted and whatever order the generator has", async () => {
    const folder = await committed();
    folder.write("notes", "mine");
    folder.write("source", "type B {\n  c\n}\ntype A {\n  b,\n  a\n}\n");
    const done = await folder.run("verify", "--json");
    expect([done.status, new Set(Object.values(states(done))), folder.hooks()]).toEqual([0, new Set(["ok"]), AFTER]);
    expect(folder.read("../branch")).toStartWith("gel_watch_scratch_");
    expect([await folder.sh("git status --porcelain"), await folder.names()]).toEqual([
      " M source\n?? notes\n",
      ["mine"],
    ]);
  });

  test.each([
    ["generated", "a member has moved to another type", { source: "type A {\n  a\n}\ntype B {\n  b,\n  c\n}\n" }],
    ["generated", "a generated file was never added", { extra: "", more: "x\n" }],
    ["history", "a migration file was edited", { [FIRST.path]: FIRST.text.replace("name", "nick") }],
    ["schema", "the schema has an error", { "dbschema/default.gel": "module default { type User { name: strr } }" }],
    ["rules", "a rule fails", { "../bin/cat": "#!/bin/sh\nkill $PPID" }],
  ])("%s fails where %s", async (check, _what, files) => {
    const folder = await committed();
    for (const [path, text] of Object.entries(files)) folder.write(path, text, { mode: 0o755 });
    const done = await folder.run("verify", "--json");
    const failed = JSON.parse(done.stdout).checks.filter(({ state }) => state === "failed");
    expect([done.status, failed]).toMatchObject([1, [{ name: check, remedy: expect.any(String) }]]);
    expect(failed[0].diagnostics).not.toBeEmpty();
  });

  test("where one generated file is stale, none is put back, and all are named", async () => {
    const folder = await committed();
    const reordered = "type B {\n  c\n}\ntype A {\n  b,\n  a\n}\n";
    folder.write("source", reordered);
    folder.write("extra");
    const { diagnostics } = JSON.parse((await folder.run("verify", "--json")).stdout).checks.at(-1);
    expect([diagnostics.map(({ file }) => file), folder.read("generated")]).toEqual([["generated", "more"], reordered]);
  });

  test("as a commit hook it goes by what is being committed", async () => {
    const folder = await committed();
    folder.write(".git/hooks/pre-commit", `#!/bin/sh\nexec ${builtCommand()} verify -q`, { mode: 0o755 });
    const second = migrationFile(2, FIRST.id, "CREATE TYPE default::Loan;");
    folder.save(`${USER}; type Loan`);
    for (const path of ["source", "generated"]) folder.write(path, "new\n");
    folder.write(second.path, second.text);
    await expect(folder.sh("git commit -qam next")).rejects.toThrow(`${second.path}: it is not staged`);
    await folder.sh("git add dbschema; git commit -qam next");
  });
});
