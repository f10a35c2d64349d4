/* The database as an input: the verdict has to follow it, whoever changes it. On the stand-ins, and on a real server. */
import { describe, expect, test } from "bun:test";
import { builtCommand } from "./support/build.ts";
import { gelWatch, launch, project, verdict, watching } from "./support/command.ts";
import { databaseProject, hasRealServer, inModule } from "./support/database.ts";
import { serving } from "./support/feed.ts";
import { GATE } from "./support/folder.ts";
import { AFTER } from "./support/gel.ts";
import { migrationFile } from "./support/migration-files.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

const USER = "type User { name: str; email: str }";
const WITH_AGE = USER.replace("email: str", "email: str; age: int64");
const NO_EMAIL = "type User { name: str }";

/** It fails where a generator would. */
const GENERATE = 'gel query "$(cat query)" >/dev/null';
const BUILDER = { name: "builder", files: [], script: "echo run >>../runs", "gel-schema": true };
const HOOK_AND_RULE = {
  scripts: { "schema.update.after": GENERATE },
  rules: [
    { name: "queries", files: ["query"], script: GENERATE },
    { name: "server", files: [], after: ["queries"], service: true, script: "sleep 600" },
  ],
  files: { query: "select User.email" },
};

/** Migrates the branch to this schema from a folder of its own, as a second checkout would. */
function migrateElsewhere(folder, schema) {
  folder.write("../elsewhere/default.gel", inModule(schema));
  return folder.sh("gel --skip-hooks migrate --dev-mode --schema-dir ../elsewhere");
}

const has = (folder, property) => folder.query(`select User.${property}`).then(Boolean, () => false);
const commit = (folder) => folder.sh("git add -A; git commit -qm next");

describe.each(hasRealServer ? ["stand-in", "real"] : ["stand-in"])("on the %s server", (server) => {
  test("a query that is written before its property passes once that is there, and its server starts", async () => {
    const folder = await databaseProject(server, USER, HOOK_AND_RULE);
    await folder.migrating();
    folder.write("query", "select User.age");
    const red = await verdict(folder);
    expect([red.status, red.entry("queries").output, red.entry("server")]).toMatchObject([
      1,
      expect.stringContaining("age"),
      { state: "blocked", reason: "after" },
    ]);
    folder.save(WITH_AGE);
    expect(await verdict(folder)).toMatchObject({ status: 0, states: { queries: "ok", server: "ready" } });
  });

  test("a hook that a query broke passes once that is fixed", async () => {
    const folder = await databaseProject(server, USER, HOOK_AND_RULE);
    await folder.migrating();
    folder.save(NO_EMAIL);
    expect((await verdict(folder)).states).toMatchObject({ migrate: "ok", "schema.update.after": "failed" });
    folder.hooks();
    folder.write("query", "select User.name");
    expect([(await verdict(folder)).status, folder.hooks()]).toEqual([0, ["schema.update.after"]]);
  });

  test("a gel-schema rule runs once for a migration by anyone, with no call of wait", async () => {
    const folder = await databaseProject(server, USER, { rules: [BUILDER] });
    const watcher = await watching(folder);
    await migrateElsewhere(folder, USER);
    expect(await watcher.started(1, "builder")).toMatchObject({ cause: "change", schemaChanged: true });
    expect([await verdict(folder), folder.lines("../runs")]).toMatchObject([
      { status: 0, watcher: true, schemaChecked: false },
      ["run"],
    ]);
  });

  test("under --migrate it runs once for a save, and not for one that changes nothing", async () => {
    const folder = await databaseProject(server, USER, { rules: [BUILDER] });
    const watcher = await folder.migrating();
    for (const schema of [WITH_AGE, `${WITH_AGE} # a comment`]) await watcher.save(schema);
    expect([await verdict(folder), folder.lines("../runs").length, watcher.runs("migrate").length]).toMatchObject([
      { status: 0, schemaChecked: true },
      2,
      2,
    ]);
  });

  test("run --changed, wait with no watcher and catch-up share what version it last ran on", async () => {
    const folder = await databaseProject(server, USER, { rules: [{ ...BUILDER, "skip-unchanged": true }] });
    const catchUp = async () => {
      const watcher = await watching(folder, ["--catch-up"]);
      await verdict(folder);
      await watcher.stop();
    };
    const runs = [];
    for (const [schema, ask] of [
      [USER, () => folder.run("run", "--changed")],
      [WITH_AGE, () => folder.run("wait")],
      [USER, catchUp],
    ]) {
      await migrateElsewhere(folder, schema);
      for (const each of [ask, () => folder.run("run", "--changed"), catchUp]) await each();
      runs.push(folder.lines("../runs").length);
    }
    expect(runs).toEqual([1, 2, 3]);
  });

  test("a wiped branch stays empty until accept, even through rerun and an edit of the manifest", async () => {
    const folder = await databaseProject(server, USER);
    const watcher = await folder.migrating();
    await folder.sh(`gel --skip-hooks branch wipe --non-interactive ${folder.branch}`);
    expect(await watcher.event("run.finished", { status: "held" })).toMatchObject({ reason: "changed-elsewhere" });
    folder.write("gel.toml", `${folder.read("gel.toml")}\n# edited`);
    const held = await verdict(folder, ["rerun", "migrate"]);
    expect([held.status, held.entry("migrate"), await has(folder, "name")]).toMatchObject([
      1,
      { state: "held", reason: "changed-elsewhere", diagnostics: [{ hint: expect.stringContaining("accept") }] },
      false,
    ]);
    expect([(await folder.run("accept")).status, await has(folder, "name")]).toEqual([0, true]);
  });

  test("two checkouts do not fight, and the one whose files follow the other's gets its hooks", async () => {
    const folder = await databaseProject(server, USER);
    await folder.migrating();
    await migrateElsewhere(folder, WITH_AGE);
    expect([(await verdict(folder)).entry("migrate").reason, await has(folder, "age"), folder.hooks()]).toEqual([
      "changed-elsewhere",
      true,
      [],
    ]);
    folder.save(WITH_AGE);
    expect([(await verdict(folder)).status, folder.hooks()]).toEqual([0, AFTER]);

    await migrateElsewhere(folder, USER);
    await verdict(folder);
    folder.save(WITH_AGE);
    expect([(await verdict(folder)).status, await has(folder, "age")]).toEqual([0, true]);
  });

  test("an idle watcher does not keep its branch from being renamed", async () => {
    const folder = await databaseProject(server, USER, { rules: [BUILDER] });
    await folder.migrating();
    await verdict(folder);
    await folder.onServer(`alter branch ${folder.branch} rename to ${folder.branch}_moved`);
    expect(await verdict(folder)).toMatchObject({ status: 1, schemaChecked: false });
    await folder.onServer(`alter branch ${folder.branch}_moved rename to ${folder.branch}`);
    expect([(await verdict(folder)).status, folder.lines("../runs")]).toEqual([0, ["run"]]);
  });

  test("a schema error has the server's hint", async () => {
    const folder = await databaseProject(server, "type User { name: strr }");
    await folder.migrating();
    expect((await verdict(folder)).entry("migrate").diagnostics).toMatchObject([
      { line: 2, hint: expect.stringMatching(/did you mean.*str/) },
    ]);
  });
});

describe("a failure is tried again", () => {
  test("when the schema changes, unless the rule does not wait for migrations", async () => {
    const failing = (name, more) => ({ name, files: ["f"], script: "false", ...more });
    const rules = [failing("a"), failing("css", { "wait-for-migration": false }), { name: "passes", files: ["f"] }];
    const folder = await databaseProject("stand-in", USER, { rules });
    const watcher = await folder.migrating();
    folder.write("f");
    await verdict(folder);
    folder.save(WITH_AGE);
    await verdict(folder);
    await watcher.caughtUp();
    expect(rules.map(({ name }) => watcher.runs(name).length)).toEqual([2, 1, 1]);
  });

  test("with pass-paths, on the files that failed", async () => {
    const script = 'echo "$@" >>../runs; for q; do gel query "$(cat $q)" || exit 1; done';
    const folder = await databaseProject("stand-in", USER, { rules: [{ files: ["q/*"], script, "pass-paths": true }] });
    await folder.migrating();
    for (const [file, property] of [
      ["q/good", "name"],
      ["q/early", "age"],
    ]) {
      folder.write(file, `select User.${property}`);
      await verdict(folder);
    }
    folder.save(WITH_AGE);
    expect([(await verdict(folder)).status, folder.lines("../runs")]).toEqual([
      0,
      ["./q/good", "./q/early", "./q/early"],
    ]);
  });

  test("for a hook, also where the fix is saved while the hook runs", async () => {
    const hook = `q=$(cat query); [ ! -e ../slow ] || { rm ../slow; ${GATE}; }; gel query "$q"`;
    const folder = await databaseProject("stand-in", USER, {
      ...HOOK_AND_RULE,
      scripts: { "schema.update.after": hook },
    });
    await folder.migrating();
    folder.write("../slow");
    folder.save(NO_EMAIL);
    await until(() => folder.read("../slow") === "");
    folder.write("query", "select User.name");
    await folder.openGate();
    expect((await verdict(folder)).status).toBe(0);
  });

  test("but a hook that fails, and sets off a rule each time, comes to rest", async () => {
    const scripts = { "schema.update.after": "date +%N >out; false" };
    const folder = await databaseProject("stand-in", USER, { scripts, rules: [{ files: ["out"] }] });
    await watching(folder, ["--migrate"]);
    expect((await verdict(folder)).states).toMatchObject({ "schema.update.after": "failed", rule: "ok" });
    expect(folder.hooks().filter((name) => name === "schema.update.after")).toHaveLength(2);
  });

  test("for the migration, when a migration file or the manifest changes", async () => {
    const folder = await databaseProject("stand-in", USER, { scripts: { "schema.update.before": "[ -e ../may ]" } });
    folder.write("dbschema/migrations/00001.edgeql", "CREATE MIGRATION m1a ONTO initial { 'unclosed };");
    await folder.migrating();
    expect((await verdict(folder)).states.migrate).toBe("failed");
    await folder.sh("rm dbschema/migrations/*");
    expect((await verdict(folder)).entry("migrate")).toMatchObject({ state: "blocked", reason: "after" });
    await folder.sh("touch ../may; echo '# edited' >>gel.toml");
    expect((await verdict(folder)).status).toBe(0);
  });

  test("and a hold ends when another watcher has applied the plan, whose hooks run once", async () => {
    const folder = await databaseProject("stand-in", USER);
    for (const _ of [1, 2]) await folder.migrating("--data-loss", "ask");
    await folder.query("insert User { email := 'e' }");
    folder.save(NO_EMAIL);
    await verdict(folder);
    await folder.run("accept");
    expect([(await verdict(folder)).status, folder.hooks().filter((name) => name.endsWith("after"))]).toEqual([
      0,
      AFTER,
    ]);
  });
});

describe("with git", () => {
  async function inRepository(...flags) {
    const folder = await databaseProject("stand-in", USER, { files: { ".gitignore": "marker" } });
    await folder.sh("git init -qb main");
    await commit(folder);
    await folder.sh("git switch -qc other");
    folder.save(NO_EMAIL);
    await commit(folder);
    await folder.sh("git switch -q main");
    const watcher = await folder.migrating(...flags);
    await folder.query("insert User { email := 'e' }");
    return { folder, watcher };
  }

  test("a new branch is migrated like the one before, even where the first save follows at once", async () => {
    const { folder, watcher } = await inRepository();
    await folder.sh("git switch -qc feature");
    folder.save(WITH_AGE);
    expect([(await verdict(folder)).status, await has(folder, "age"), watcher.events("notice")]).toEqual([0, true, []]);
  });

  test("a branch with another schema is held through saves, and accept goes on from there through the count", async () => {
    const { folder } = await inRepository("--data-loss", "ask");
    await folder.sh("git switch -q other");
    expect((await verdict(folder)).entry("migrate").reason).toBe("git-branch");
    folder.save(`${NO_EMAIL}; type Post`);
    expect((await verdict(folder)).entry("migrate").reason).toBe("git-branch");
    expect((await verdict(folder, ["accept"])).entry("migrate").reason).toBe("data-loss");
    expect([(await folder.run("accept")).status, folder.gel.types()]).toEqual([0, ["User", "Post"]]);
  });

  test("a branch that only has another migration file is held too", async () => {
    const { folder } = await inRepository();
    await folder.sh("git switch -qc files; gel migration create; git add -A; git commit -qm files");
    expect((await verdict(folder)).entry("migrate").reason).toBe("git-branch");
  });

  test("going back ends the hold", async () => {
    const { folder, watcher } = await inRepository();
    await folder.sh("git switch -q other");
    await verdict(folder);
    await folder.sh("git switch -q main");
    expect([(await verdict(folder)).status, await folder.query("select User.email")]).toEqual([0, ["e"]]);
    await watcher.event("notice", { code: "migration-resumed" });
  });

  test("a pulled migration file is applied although the schema is the same, and a draft is only named", async () => {
    const { folder, watcher } = await inRepository();
    const first = migrationFile(
      1,
      "initial",
      "CREATE TYPE default::User { CREATE PROPERTY name: std::str; CREATE PROPERTY email: std::str; };",
    );
    folder.write(first.path, first.text);
    expect([(await verdict(folder)).status, watcher.events("notice")]).toMatchObject([
      0,
      [{ code: "migration-pending" }],
    ]);
    const second = migrationFile(2, first.id, "");
    await folder.sh("git add .; git commit -qm first; git worktree add -q ../theirs -b theirs");
    folder.write(`../theirs/${second.path}`, second.text);
    await folder.sh("git -C ../theirs add .; git -C ../theirs commit -qm fill; git merge -q theirs");
    expect((await verdict(folder)).status).toBe(0);
    expect(await folder.sh("gel migrate 2>&1")).toContain("Everything is up to date");
  });

  test("a merge that brings two files with one number names the remedy while it is under way", async () => {
    const { folder } = await inRepository();
    await folder.sh("git rev-parse HEAD >.git/MERGE_HEAD");
    for (const { path, text } of ["A", "B"].map((name) => migrationFile(1, "initial", `CREATE TYPE default::${name};`)))
      folder.write(path, text);
    expect(await folder.run("wait")).toMatchObject({ status: 1, output: expect.stringContaining("migration rebase") });
  });

  test("accept claims nothing while a merge is under way", async () => {
    const { folder, watcher } = await inRepository("--data-loss", "ask");
    await watcher.save(NO_EMAIL);
    await folder.sh("git rev-parse HEAD >.git/MERGE_HEAD");
    const { status, output } = await folder.run("accept");
    expect([status, /dropp/i.test(output), await has(folder, "email")]).toEqual([1, false, true]);
  });

  test("git's lock cancels no migration if git lets go with nothing changed", async () => {
    const { folder, watcher } = await inRepository();
    folder.gel.server.before = async (statement) => {
      if (/^START MIGRATION/m.test(statement)) folder.write(".git/index.lock");
      if (/^CREATE MIGRATION/.test(statement)) await folder.sh("rm -f .git/index.lock");
    };
    await watcher.save(WITH_AGE);
    expect(watcher.events("run.finished", { name: "migrate" }).map(({ status }) => status)).toEqual(["ok", "ok"]);
  });

  test("one checkout is announced once, however many rules wait for it", async () => {
    const rules = ["a", "b", "c"].map((name, at) => ({ name, files: ["dbschema"], after: ["a", "b"].slice(0, at) }));
    const folder = await databaseProject("stand-in", USER, { rules });
    await folder.sh("git init -q");
    const watcher = launch(folder, ["--migrate"]);
    await watcher.printed("schema.update.after");
    await verdict(folder);
    const since = watcher.stdout.length;
    folder.write(".git/index.lock");
    folder.save(WITH_AGE);
    await watcher.waitFor(() => watcher.stdout.includes("waiting for git", since));
    await folder.sh("rm .git/index.lock");
    await watcher.waitFor(() => /^\S+ c +✓/m.test(watcher.stdout.slice(since)));
    expect(watcher.stdout.slice(since).match(/waiting for .*/g)).toEqual(["waiting for git"]);
  });
});

test("another schema-dir is migrated, and a file that gel does not read lifts no hold", async () => {
  const folder = await databaseProject("stand-in", USER, { files: { "other/a.gel": inModule(WITH_AGE) } });
  await folder.migrating();
  folder.write("gel.toml", `${folder.read("gel.toml")}\n[project]\nschema-dir = "other"\n`);
  expect([(await verdict(folder)).status, await has(folder, "age")]).toEqual([0, true]);
  await folder.sh("gel --skip-hooks branch wipe --non-interactive main");
  await verdict(folder);
  folder.write("other/drafts/b.gel", "");
  expect([(await verdict(folder)).status, folder.gel.types()]).toEqual([1, []]);
});

test("a hook can migrate another branch with gel-watch", async () => {
  const scripts = { "schema.update.after": `'${builtCommand()}' migrate --dev-mode -b test` };
  const folder = await databaseProject("stand-in", USER, { scripts });
  await folder.migrating();
  expect([(await verdict(folder)).status, folder.gel.types("dev.test")]).toEqual([0, ["User"]]);
});

test("wait looks again after a rule that has migrated, and one that migrates whenever it fails comes to rest", async () => {
  const script =
    'echo "type T$$" >../elsewhere/default.gel; gel --skip-hooks migrate --dev-mode --schema-dir ../elsewhere; false';
  const folder = await databaseProject("stand-in", USER, { rules: [BUILDER, { files: ["f"], script }] });
  folder.write("../elsewhere/default.gel", "");
  const watcher = await watching(folder);
  folder.write("f");
  expect((await verdict(folder)).states).toEqual({ builder: "ok", rule: "failed" });
  await verdict(folder);
  await watcher.caughtUp();
  expect(watcher.runs()).toHaveLength(3);
});

test("a watcher that gets no credentials from gel comes to rest", async () => {
  const folder = await databaseProject("stand-in", USER);
  folder.gel.set("no-credentials");
  const watcher = await folder.migrating();
  expect([(await verdict(folder)).status, watcher.runs("migrate").length]).toEqual([0, 1]);
});

test("accept moves a watcher to the database branch that gel has switched to", async () => {
  const folder = await databaseProject("stand-in", USER);
  await folder.migrating();
  await folder.sh("gel --skip-hooks branch switch topic");
  expect((await verdict(folder)).entry("migrate")).toMatchObject({ state: "held", reason: "paused" });
  expect([(await folder.run("accept")).status, folder.gel.types("dev.topic")]).toEqual([0, ["User"]]);
});

test("while the database is down nothing that reads it is green, and afterwards only what failed runs again", async () => {
  const rules = [BUILDER, { name: "queries", files: ["query"], script: GENERATE }];
  const folder = await databaseProject("stand-in", USER, { rules });
  await folder.migrating();
  await verdict(folder);
  folder.gel.set("down");
  folder.write("query", "select User.name");
  const down = await verdict(folder);
  expect([down, down.entry("builder").reason]).toMatchObject([
    { schemaChecked: false, states: { migrate: "held", builder: "held", queries: "failed" } },
    "retry",
  ]);
  folder.gel.unset("down");
  expect([(await verdict(folder)).status, folder.lines("../runs")]).toEqual([0, ["run"]]);
});

test("an old trouble with the database does not stand for a new error", async () => {
  const folder = await databaseProject("stand-in", USER, { rules: [{ files: [], "gel-config": "no_such_setting" }] });
  await folder.migrating();
  folder.save("type User { name: strr }");
  expect((await verdict(folder)).entry("migrate").diagnostics).toMatchObject([
    { message: expect.stringContaining("strr") },
  ]);
});

test("a command that loses its connection does not promise to try again", async () => {
  const folder = await databaseProject("stand-in", USER);
  folder.gel.server.before = (statement) => (/^CREATE MIGRATION/.test(statement) ? "hang up" : undefined);
  const { status, output } = await folder.run("migrate", "--dev-mode");
  expect([status, /again/.test(output)]).toEqual([1, false]);
});

describe("dropped data", () => {
  const DROPPED = [{ subject: "default::User.email", count: 1 }];
  async function afterLoss() {
    const folder = await databaseProject("stand-in", USER);
    await folder.run("migrate", "--dev-mode");
    await folder.query("insert User { email := 'e' }");
    folder.save(NO_EMAIL);
    await folder.run("migrate", "--dev-mode");
    return folder;
  }

  test("is in every status until one wait has reported it, whichever process dropped it", async () => {
    const folder = await afterLoss();
    const watcher = await serving(folder);
    const api = async (path) => (await (await fetch(watcher.url(path))).json()).dropped;
    const status = async () => (await verdict(folder, ["status"])).dropped;
    const seen = [await status(), await api("/api/status"), await api("/api/wait"), await status()];
    expect(seen).toEqual([DROPPED, DROPPED, DROPPED, []]);
  });

  test("has every loss of one attempt", async () => {
    const folder = await databaseProject("stand-in", USER);
    await folder.sh("gel migration create; gel migrate");
    await folder.query("insert User { name := 'n', email := 'e' }");
    folder.addMigration(2, "ALTER TYPE default::User { DROP PROPERTY email; };");
    folder.save("type User");
    await folder.run("migrate", "--dev-mode");
    expect((await verdict(folder)).dropped).toEqual([...DROPPED, { subject: "default::User.name", count: 1 }]);
  });

  test("is printed by a plain wait, which still passes", async () => {
    const folder = await afterLoss();
    expect(await folder.run("wait")).toMatchObject({
      status: 0,
      stderr: expect.stringContaining("1 value of User.email"),
    });
    expect(await verdict(folder)).toMatchObject({ dropped: [], watcher: false, schemaChecked: false });
  });

  test("is not reported once undo has brought it back", async () => {
    const folder = await afterLoss();
    await folder.run("undo", "--non-interactive");
    expect((await verdict(folder)).dropped).toEqual([]);
  });
});

test("a failure has the end of its output as plain text, and rerun runs it and nothing else again", async () => {
  const script = "[ -e ../fixed ] || { yes é | head -3000; printf '\\033[31mit broke\\033[0m\\n'; exit 3; }";
  const folder = project({
    rules: [
      { files: ["f"], script },
      { name: "fine", files: ["f"] },
    ],
  });
  expect((await gelWatch(folder, ["rerun"])).status).toBe(3);
  const watcher = await watching(folder);
  folder.write("f");
  const { output } = (await verdict(folder)).entry("rule");
  expect([
    output.endsWith("é\nit broke\n"),
    output.includes("\ufffd"),
    Math.ceil(Buffer.byteLength(output) / 4),
  ]).toEqual([true, false, 1024]);
  expect((await gelWatch(folder, ["rerun", "fine", "typo"])).status).toBe(2);
  folder.write("../fixed");
  expect((await gelWatch(folder, ["rerun"])).status).toBe(0);
  await watcher.caughtUp();
  expect([watcher.runs().length, watcher.runs("fine").length]).toEqual([2, 1]);
  folder.write("gel.toml", folder.read("gel.toml").replace('"fine"', '"renamed"'));
  expect((await gelWatch(folder, ["rerun", "renamed"])).status).toBe(0);
  await watcher.finished(1, "renamed");
});

test("a rule that calls /api/wait is refused, and does not wait for itself", async () => {
  const script = `bun -e 'console.log((await fetch(await Bun.file("../url").text())).status)'`;
  const folder = project({ rules: [{ files: ["f"], script }] });
  const watcher = await serving(folder);
  folder.write("../url", watcher.url("/api/wait"));
  folder.write("f");
  await watcher.finished();
  expect(watcher.output()).toBe("409\n");
});
