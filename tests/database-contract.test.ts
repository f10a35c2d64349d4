/*
 * What a user sees of migrations, tried on the stand-ins and, with `GEL_TEST_CREDENTIALS`, on a real server. That the
 * same tests pass on both is what the stand-ins are held to.
 */
import { describe, expect, test } from "bun:test";
import { statSync } from "node:fs";
import { parseEvents, watching } from "./support/command.ts";
import { databaseProject, hasRealServer, inModule, SCHEMA } from "./support/database.ts";
import { GATE } from "./support/folder.ts";
import { AFTER, BEFORE } from "./support/gel.ts";
import { bePatient } from "./support/until.ts";

bePatient();

const USER = "type User { name: str; email: str; multi tags: str }";
const NO_EMAIL = USER.replace(" email: str;", "");
const EMAILS = [{ subject: "default::User.email", count: 2 }];

describe.each(hasRealServer ? ["stand-in", "real"] : ["stand-in"])("on the %s server", (server) => {
  async function withUsers(flags = [], options = {}) {
    const folder = await databaseProject(server, USER, options);
    const watcher = await folder.migrating(...flags);
    for (const n of [1, 2]) await folder.query(`insert User { name := '0${n}', email := 'e${n}', tags := {'p', 'q'} }`);
    const emails = async () => (await folder.query("select User.email")).sort();
    return { folder, watcher, emails };
  }

  test("a migration lists its changes between its hooks, and gel carries on from it", async () => {
    const { folder, watcher } = await withUsers();
    const { status, changes, losses } = await watcher.save(
      `${USER.replace("name: str;", "name: str; age: int64;")}; type Post`,
    );
    expect([status, losses, folder.hooks()]).toEqual(["ok", [], [...BEFORE, ...AFTER]]);
    expect(changes.toSorted((a, b) => a.summary.localeCompare(b.summary))).toEqual([
      { summary: "+ Post", ddl: "CREATE TYPE default::Post;" },
      { summary: "+ User.age", ddl: "ALTER TYPE default::User { CREATE PROPERTY age: int64; };" },
    ]);
    expect(watcher.output("migrate")).toContain("+ User.age\n");
    await folder.sh("gel migrate --dev-mode");
    expect(folder.hooks()).toEqual([]);
  });

  test("a comment and a restart plan nothing, and neither an empty plan nor an error runs a hook", async () => {
    const { folder, watcher } = await withUsers();
    expect(await watcher.save(`${USER} # who signs in`)).toEqual({ notices: [] });
    expect(
      await watcher.save(`${USER};;`.replace("{ name: str; email: str;", "{ email: str; name: str;")),
    ).toMatchObject({ status: "ok", changes: [] });
    expect(await watcher.save(USER.replace("str", "strr"))).toMatchObject({ status: "failed" });
    await watcher.save(USER);
    await watcher.stop();
    const again = await folder.migrating();
    expect([again.output("migrate"), again.firstHooks]).toEqual(["the database is up to date\n", []]);
  });

  test("the client connects where the project names no branch, as a new one does not", async () => {
    // The schema has an error, so that the server's default branch stays as it is.
    const watcher = await (await databaseProject(server, "typo", { onDefaultBranch: true })).migrating();
    expect([(await watcher.finished(1, "migrate")).status, watcher.events("notice")]).toEqual(["failed", []]);
  });

  test("a connection outlasts a hook for which the server would call it idle, and that hook can dump", async () => {
    // The real server's limit is a minute, and cannot be set for one branch. The stand-in counts the pings.
    const wait = server === "real" ? "sleep 75" : "until [ -e ../gel/pinged ]; do sleep 0.1; done";
    const scripts = { "schema.update.before": `gel dump ../hook.dump && ${wait}` };
    const folder = await databaseProject(server, USER, { scripts });
    expect(await folder.run("migrate", "--dev-mode")).toMatchObject({ status: 0 });
  }, 240_000);

  test("an error has its place in the right file, after text outside ASCII", async () => {
    const folder = await databaseProject(server, "type Ärger # 日本語 😀");
    const watcher = await folder.migrating();
    const diagnosticOf = async (body) =>
      (await watcher.after(() => folder.write("dbschema/more.gel", inModule(body)))).diagnostic;
    const place = { file: "dbschema/more.gel", line: 3 };
    expect(await diagnosticOf("# é\ntype Größe { a: strr }")).toMatchObject({
      ...place,
      column: 17,
      message: "type 'default::strr' does not exist",
      // Before Gel 7 the server has no hint for this.
      ...(server === "stand-in" && { hint: expect.stringContaining("did you mean") }),
    });
    expect(await diagnosticOf('# é\ntype Größe { a: str { default := "x } }')).toMatchObject({ ...place, column: 34 });
  });

  test.each([
    ["a property", NO_EMAIL, EMAILS],
    ["a type", "", [{ subject: "default::User", count: 2 }]],
    ["all but one of many values", USER.replace("multi ", ""), [{ subject: "default::User.tags", count: 2 }]],
    ["text to a cast", USER.replace("name: str", "name: int64"), [{ subject: "default::User.name", count: 2 }]],
  ])("losing %s is held with its count, and putting the schema back loses nothing", async (_what, schema, losses) => {
    const { folder, watcher, emails } = await withUsers(["--data-loss", "ask"]);
    expect(await watcher.save(schema)).toMatchObject({
      status: "held",
      losses,
      notices: [{ code: "migration-held", losses }],
    });
    expect(await watcher.save(USER)).toMatchObject({ status: "ok", changes: [] });
    expect([await emails(), (await folder.query("select User.tags")).length, folder.hooks()]).toEqual([
      ["e1", "e2"],
      4,
      [],
    ]);
  });

  test("while a migration is held, rules go on and wait fails; accept applies it", async () => {
    const { folder, watcher } = await withUsers(["--data-loss", "ask"], { rules: [{ files: ["f"] }] });
    expect(await folder.run("accept")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("no migration is held"),
    });
    await watcher.save(NO_EMAIL);
    folder.write("f");
    const { status, stdout } = await folder.run("wait", "--json");
    const [migrate, rule] = ["migrate", "rule"].map((name) =>
      JSON.parse(stdout).rules.find((each) => each.name === name),
    );
    expect([status, migrate.state, rule.state]).toEqual([1, "held", "ok"]);
    expect(migrate.diagnostics[0].message).toContain("2 values of User.email");

    expect(await folder.run("accept")).toMatchObject({
      status: 0,
      stderr: expect.stringContaining("2 values of User.email"),
    });
    expect(folder.hooks()).toEqual([...BEFORE, ...AFTER]);
    expect(await watcher.event("notice", { code: "data-dropped" })).toMatchObject({ losses: EMAILS });
  });

  test("dropping what is empty is not held", async () => {
    const folder = await databaseProject(server, `${USER}; type Draft { a: int64 }`);
    const watcher = await folder.migrating("--data-loss", "ask");
    await folder.query("insert User { name := 'a' }");
    expect(await watcher.save(NO_EMAIL)).toMatchObject({ status: "ok", losses: [], notices: [] });
  });

  test("what a before-hook writes is counted too", async () => {
    const insert = `[ ! -e ../write ] || gel query "insert User { email := 'late' }"`;
    const folder = await databaseProject(server, USER, { scripts: { "schema.update.before": insert } });
    const watcher = await folder.migrating("--data-loss", "ask");
    folder.write("../write");
    expect(await watcher.save(NO_EMAIL)).toMatchObject({ status: "held", losses: [{ count: 1 }] });
    expect(await folder.query("select User.email")).toEqual(["late"]);
  });

  test("a loss that is allowed is named and dumped; undo brings it back, and then it is held", async () => {
    const { folder, watcher, emails } = await withUsers();
    const { notices, ...end } = await watcher.save(NO_EMAIL);
    expect([end, notices]).toMatchObject([
      { status: "ok", losses: EMAILS },
      [{ code: "data-dropped", losses: EMAILS }],
    ]);
    expect(statSync(/\/\S+\.dump/.exec(notices[0].message)[0]).mode & 0o777).toBe(0o600);
    await folder.query("insert User { name := 'later' }");
    folder.hooks();

    expect(await folder.run("undo")).toMatchObject({ status: 2, stderr: expect.stringContaining("--non-interactive") });
    expect(await folder.run("undo", "--non-interactive")).toMatchObject({
      status: 0,
      stderr: expect.stringContaining("2 values of User.email"),
    });
    expect([await emails(), folder.hooks()]).toEqual([
      ["e1", "e2"],
      ["schema.update.before", "schema.update.after"],
    ]);
    expect(await folder.run("wait")).toMatchObject({
      status: 1,
      stdout: expect.stringContaining("2 values of User.email"),
    });

    await folder.run("undo", "--non-interactive");
    expect((await folder.query("select User.name")).sort()).toEqual(["01", "02", "later"]);
    expect((await folder.query("select sys::Database.name")).join()).not.toContain("gel_watch");
  }, 240_000);

  test("a plan that a save overtakes during its before-hooks is never applied", async () => {
    const { folder, watcher, emails } = await withUsers([], {
      scripts: { "schema.update.before": `[ ! -e ../slow ] || { rm ../slow; ${GATE}; }` },
    });
    folder.write("../slow");
    folder.save(NO_EMAIL);
    await watcher.started(2, "schema.update.before");
    folder.save(`${USER}; type Post`);
    expect(await watcher.after(folder.openGate)).toMatchObject({ changes: [{ summary: "+ Post" }], notices: [] });
    expect([await emails(), folder.hooks()]).toEqual([
      ["e1", "e2"],
      [...BEFORE, ...AFTER],
    ]);
    expect(await folder.run("undo", "--non-interactive")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("no dump"),
    });
  });

  test("a change that the data refuses names the type, the count and the remedy, and runs no hook", async () => {
    const { folder, watcher } = await withUsers();
    const { diagnostic } = await watcher.save(USER.replace("name: str;", "name: str;\nrequired age: int64;"));
    expect(diagnostic).toMatchObject({ file: SCHEMA, line: 3, column: 10 });
    expect(diagnostic.message).toContain("2 objects of default::User stand in the way. Give age a default");
    await folder.query("insert User { name := '3' }");
    expect((await watcher.save(USER.replace("email", "required email"))).diagnostic.message).toContain(
      "1 object of default::User stands",
    );
    expect((await watcher.save(USER.replace("email: str", "email: int64"))).diagnostic.message).toContain(
      "Up to 2 objects of default::User",
    );
    expect(folder.hooks()).toEqual([]);
  });

  test("an after-hook that a kill cut short runs at the next start, and only then", async () => {
    const folder = await databaseProject(server, USER, {
      scripts: { "schema.update.after": "[ -e ../quick ] || sleep 300" },
    });
    const watcher = await watching(folder, ["--migrate"]);
    await watcher.started(1, "schema.update.after");
    await watcher.waitFor(() => folder.read("../trace").includes("schema.update.after"));
    await watcher.stop("SIGKILL");
    folder.write("../quick");
    folder.hooks();
    const second = await folder.migrating();
    await second.stop();
    expect([second.firstHooks, (await folder.migrating()).firstHooks]).toEqual([["schema.update.after"], []]);
  });

  test("a new migration file is pointed out and not applied, until the next save rewrites the history", async () => {
    const { folder, watcher, emails } = await withUsers();
    expect(await watcher.after(() => folder.sh("gel migration create --non-interactive"))).toEqual({
      notices: [
        expect.objectContaining({
          code: "migration-pending",
          message: expect.stringContaining("gel-watch migrate --dev-mode"),
        }),
      ],
    });
    expect(await watcher.save(USER)).toMatchObject({ status: "ok", changes: [] });
    expect(await folder.sh("gel migrate 2>&1")).toContain("Everything is up to date");
    expect([await emails(), folder.hooks()]).toEqual([["e1", "e2"], []]);
  });

  test("a migration file that drops data is counted like a save, by the one-shot command too", async () => {
    const folder = await databaseProject(server, USER);
    await folder.sh("gel migration create --non-interactive");
    expect(await folder.run("migrate", "--dev-mode")).toMatchObject({ status: 0 });
    for (const n of [1, 2]) await folder.query(`insert User { email := 'e${n}' }`);
    folder.save(NO_EMAIL);
    await folder.sh("gel migration create --non-interactive --allow-unsafe");
    folder.save(USER);
    const lossesOf = async (policy) => {
      const { status, stdout } = await folder.run("migrate", "--dev-mode", "--json", "--data-loss", policy);
      return [status, ...parseEvents(stdout).filter(({ type }) => type === "notice")];
    };
    expect(await lossesOf("ask")).toMatchObject([1, { code: "migration-held", losses: EMAILS }]);
    expect(await lossesOf("allow")).toMatchObject([0, { code: "data-dropped", losses: EMAILS }]);
    expect(await folder.query("select User.email")).toEqual([]);
  });

  test("--force-database-error leaves a failed migration's diagnostic on the branch, until the exit", async () => {
    const folder = await databaseProject(server, "type Note extending Missing");
    // Without the first statement, `gel` would meet the error and clear it.
    const read = `"configure session set force_database_error := 'false'" "select cfg::BranchConfig.force_database_error"`;
    const forced = async () =>
      server === "real" ? folder.sh(`gel query ${read}`) : folder.read("../gel/error.dev.main");
    const watcher = await folder.migrating("--force-database-error");
    expect(await forced()).toMatch(/WatchError.*default\.gel:2:/s);
    await watcher.stop();
    expect(await forced()).not.toContain("WatchError");
  });

  test("no password reaches an event or the logfile", async () => {
    const { folder, watcher } = await withUsers(["--logfile", "../log", "--verbose"]);
    await watcher.save(NO_EMAIL);
    const { password } = JSON.parse(await folder.sh("gel instance credentials --json"));
    expect(password).toBeString();
    expect(watcher.stdout + watcher.stderr + folder.read("../log") + folder.read("../gel/calls")).not.toContain(
      password,
    );
  });
});
