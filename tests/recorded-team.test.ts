/*
 * The commands that make, replace and drop branches, on conversations that were recorded from real servers and the real CLI.
 * `team.test.ts` has their faults, and a watcher that follows git.
 */
import { describe, expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { databaseProject } from "./support/database.ts";
import { migrationFile, migrationFiles } from "./support/migration-files.ts";
import { VERSIONS, withRecording } from "./support/recording.ts";
import { bePatient } from "./support/until.ts";

bePatient();

const USER = "type User { name: str }";
const WITH_AGE = "type User { name: str; age: int64 }";
const [FIRST] = migrationFiles("CREATE TYPE default::User { CREATE PROPERTY name: std::str; };");
const ADD_AGE = "ALTER TYPE default::User { CREATE PROPERTY age: std::int64; };";
const SEED = `gel query "insert User { name := 'seed' }"`;

describe.each(VERSIONS)("Gel %s", (version) => {
  /** Declares a test of a project in git, whose branch has the first migration. */
  function scenario(name, options, body) {
    test(name, async () => {
      const files = { [FIRST.path]: FIRST.text, ...options.files };
      const folder = await databaseProject("stand-in", USER, { ...options, files });
      const tape = await withRecording(folder, version, name, ["migration", "query", "dump", "restore"]);
      await tape.direct("migrate", `--schema-dir=${folder.path("dbschema")}`);
      await folder.sh("git init -qb main; git add .; git commit -qm first");
      await body(folder);
      expect(tape.finish()).toEqual([]);
    });
  }

  const succeeds = async (folder, ...args) => expect(await folder.run(...args)).toMatchObject({ status: 0 });

  scenario(
    "scratch serves the schema and the seed as they are now",
    { settings: { seed: "sh seed" } },
    async (folder) => {
      const ask = (query) => folder.run("scratch", "--", "sh", "-c", `gel query '${query}'; exit 7`);
      folder.write("seed", SEED);
      const first = await ask("select User.name");
      folder.save(WITH_AGE);
      folder.write("seed", "gel query 'insert User { age := 3 }'");
      const second = await ask("select User.age");
      expect([first, second].map(({ status, stdout }) => [status, JSON.parse(stdout)])).toEqual([
        [7, ["seed"]],
        [7, [3]],
      ]);
      const names = await folder.query("select sys::Database.name");
      expect(names.toSorted()).toEqual([expect.stringContaining("gel_watch_template_"), "main"]);
    },
  );

  scenario("reset gives the seed and undo takes it back", { settings: { seed: SEED } }, async (folder) => {
    await folder.query("insert User { name := 'mine' }");
    folder.save(WITH_AGE);
    await succeeds(folder, "reset", "--non-interactive");
    expect(await folder.query("select User { name, age }")).toEqual([{ name: "seed", age: null }]);
    await succeeds(folder, "undo", "--non-interactive");
    expect(await folder.query("select User.name")).toEqual(["mine"]);
  });

  scenario("verify names a change in no migration and a broken query", {}, async (folder) => {
    folder.save(WITH_AGE);
    folder.write("good.edgeql", "select User.age");
    folder.write("wrong.edgeql", "select User {\n  nmae\n}");
    const { status, stdout } = await folder.run("verify", "--json");
    const [history, schema, queries] = JSON.parse(stdout).checks;
    expect([status, history, schema, queries]).toMatchObject([
      1,
      { state: "ok" },
      { state: "failed", diagnostics: [{ file: "dbschema/default.gel", line: 2, column: 24 }] },
      { state: "failed", diagnostics: [{ file: "wrong.edgeql", line: 2, column: 3, hint: "did you mean 'name'?" }] },
    ]);
  });

  /** Merges a git branch with one more migration into one with another. */
  async function merge(folder, ourBody, theirBody) {
    const [ours, theirs] = [ourBody, theirBody].map((body) => migrationFile(2, FIRST.id, body));
    await folder.sh("git switch -qc theirs");
    folder.write(theirs.path, theirs.text);
    await folder.sh("git add .; git commit -qm theirs; git switch -q main");
    folder.write(ours.path, ours.text);
    await folder.sh("git add .; git commit -qm ours; git merge -q --no-edit theirs");
    return { ours, theirs };
  }

  scenario("rebase puts our migration after theirs", {}, async (folder) => {
    const { theirs } = await merge(folder, ADD_AGE, "CREATE TYPE default::Loan;");
    folder.save(`${WITH_AGE}; type Loan`);
    expect((await folder.run("verify")).stdout).toContain("gel-watch migration rebase");
    await succeeds(folder, "migration", "rebase", "--non-interactive");
    const wanted = [FIRST, theirs, migrationFile(3, theirs.id, ADD_AGE)];
    const names = readdirSync(folder.path("dbschema/migrations")).sort();
    expect(names.map((name) => folder.read(`dbschema/migrations/${name}`))).toEqual(wanted.map(({ text }) => text));
    expect(wanted.map(({ path }) => path.split("/").at(-1))).toEqual(names);
  });

  scenario("rebase names a conflict and changes no file", {}, async (folder) => {
    const rename = "ALTER TYPE default::User { ALTER PROPERTY name { RENAME TO nick; }; };";
    const index = "ALTER TYPE default::User { CREATE INDEX ON (.name); };";
    const { ours, theirs } = await merge(folder, `${ADD_AGE}\n${index}`, `${rename}\nCREATE TYPE default::Loan;`);
    const { status, stderr } = await folder.run("migration", "rebase", "--non-interactive");
    expect([status, await folder.sh("git status --porcelain")]).toEqual([1, ""]);
    expect(stderr).toContain(`${ours.path}:3: ${index}`);
    expect(stderr).toContain(`${theirs.path}:2: ${rename}`);
  });

  const following = { settings: { "follow-git": true, "data-loss": "ask" } };
  scenario("a git branch gets a copy which prune drops", following, async (folder) => {
    const follow = (git) => folder.sh(git).then(() => succeeds(folder, "migrate", "--dev-mode"));
    await follow("true");
    await folder.query("insert User { name := 'mine' }");
    folder.save("type User");
    await follow("git switch -qc feature; git commit -qam drop");
    expect(await folder.query("select User { * }")).toEqual([{ id: expect.any(String) }]);
    await follow("git switch -q main; git branch -qD feature");
    await succeeds(folder, "branch", "prune", "--non-interactive");
    expect(await folder.query("select sys::Database.name")).toEqual(["main"]);
    expect(await folder.query("select User.name")).toEqual(["mine"]);
  });
});
