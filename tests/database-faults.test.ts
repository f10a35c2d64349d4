/* Failures at each step of a migration and of an undo. Only the stand-ins can be made to fail at a chosen statement. */
import { describe, expect, test } from "bun:test";
import { existsSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { GelError } from "./stand-in/schema.ts";
import { watching } from "./support/command.ts";
import { databaseProject, inModule } from "./support/database.ts";
import { AFTER, BEFORE } from "./support/gel.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

const USER = "type User { name: str; email: str }";
const NO_EMAIL = "type User { name: str }";

const withUser = (...flags) => withSettings({}, flags);
/** Every plan is the server's. */
const withServerPlans = () => withSettings({ "plan-from-edits": false }, []);

async function withSettings(settings, flags) {
  const folder = await databaseProject("stand-in", USER, { settings });
  const watcher = await folder.migrating(...flags);
  await folder.query("insert User { name := 'a', email := 'e' }");
  const hasEmail = () => "email" in folder.gel.get("branch.dev.main").types.User.properties;
  const dumps = async () => (await folder.sh("find $HOME/state -name branch.dump | sort")).split("\n").filter(Boolean);
  return { folder, watcher, hasEmail, dumps };
}

/** Acts once, before or after the `count`th statement that matches. */
function at({ gel: { server } }, [side, pattern, count = 1], action) {
  let left = count;
  server[side] = (statement) => (pattern.test(statement) && --left === 0 ? action() : undefined);
}

const STEPS = [
  ["compiling or parsing", ["before", /^START MIGRATION/m]],
  ["the trial", ["after", /^CREATE MIGRATION/]],
  ["applying", ["after", /^CREATE MIGRATION/, 2]],
  ["the commit, before the server has it", ["before", /^COMMIT/]],
  ["the commit, before its answer", ["after", /^COMMIT/]],
];

describe.each(STEPS)("at %s", (_name, step) => {
  async function expectOneToldLoss({ folder, hasEmail }, ...watchers) {
    const told = watchers.flatMap((watcher) => watcher.events("notice", { code: "data-dropped" }));
    expect([hasEmail(), told.length, folder.hooks().slice(-2)]).toEqual([false, 1, AFTER]);
    expect(await folder.run("undo", "--non-interactive")).toMatchObject({ status: 0 });
    expect(await folder.query("select User.email")).toEqual(["e"]);
  }

  test("a lost connection is made up for with no save", async () => {
    const it = await withUser();
    at(it.folder, step, () => "hang up");
    it.folder.save(NO_EMAIL);
    await it.watcher.finished(2, "schema.update.after");
    await expectOneToldLoss(it, it.watcher);
  });

  test("a kill is made up for by the next start", async () => {
    const it = await withUser();
    at(it.folder, step, () => it.watcher.stop("SIGKILL").then(() => "hang up"));
    it.folder.save(NO_EMAIL);
    await it.watcher.exited;
    const next = await watching(it.folder, ["--migrate"]);
    await next.caughtUp();
    await expectOneToldLoss(it, it.watcher, next);
  });
});

test("after a kill during a commit, the next start has the server read its schema again, once", async () => {
  const { folder, watcher } = await withServerPlans();
  at(folder, ["after", /^COMMIT/], () => watcher.stop("SIGKILL").then(() => "hang up"));
  folder.save(NO_EMAIL);
  await watcher.exited;
  const since = folder.gel.statements().length;
  await (await folder.migrating()).save(USER);
  const verbs = folder.gel.statements().flatMap((text, n) => (n >= since && /^configure|^START MIG/.exec(text)) || []);
  expect(verbs).toEqual(["configure", "START MIG", "START MIG"]);
});

test("Ctrl-C during a commit waits for its answer, and tells of the loss", async () => {
  const rules = [{ files: ["f"], script: "sleep 600", "run-on-start": true, "wait-for-migration": false }];
  const folder = await databaseProject("stand-in", USER, { rules });
  const watcher = await watching(folder, ["--migrate"]);
  await watcher.finished(1, "schema.update.after");
  await folder.query("insert User { name := 'a', email := 'e' }");
  at(folder, ["before", /^COMMIT/], async () => {
    watcher.child.kill("SIGINT");
    await watcher.finished(1, "rule");
  });
  folder.save(NO_EMAIL);
  await watcher.exited;
  expect(watcher.events("notice", { code: "data-dropped" })).toHaveLength(1);
});

test("a save ends a compilation that it has overtaken, without waiting for the server", async () => {
  const { folder, watcher, hasEmail } = await withServerPlans();
  at(folder, STEPS[0][1], () => {
    folder.save(`${USER}; type Post`);
    return new Promise(() => {});
  });
  await watcher.save(NO_EMAIL);
  expect(watcher.events("run.finished", { name: "migrate" }).map(({ status }) => status)).toEqual([
    "ok",
    "cancelled",
    "ok",
  ]);
  expect([hasEmail(), folder.gel.types()]).toEqual([true, ["User", "Post"]]);
});

test("a save just before the commit prevents it, and leaves no dump", async () => {
  const { folder, watcher, hasEmail, dumps } = await withUser();
  at(folder, STEPS[2][1], () => folder.save(USER));
  await watcher.save(NO_EMAIL);
  expect([hasEmail(), await dumps(), folder.hooks()]).toEqual([true, [], [...BEFORE, ...AFTER]]);
});

test("accept applies no plan but the one that was held", async () => {
  const { folder, watcher, hasEmail } = await withUser("--data-loss", "ask");
  await watcher.save(NO_EMAIL);
  const refused = Promise.withResolvers();
  at(folder, STEPS[0][1], () => refused.promise);
  folder.save("");
  expect(await folder.run("accept")).toMatchObject({ status: 1 });
  expect(await watcher.after(refused.resolve)).toMatchObject({
    status: "held",
    losses: [{ subject: "default::User" }],
  });
  expect(hasEmail()).toBe(true);
  await watcher.stop();
  expect(await folder.run("accept")).toMatchObject({ status: 3, stderr: expect.stringContaining("no watcher") });
});

test("a backup that cannot connect is ended, and the migration follows when the server is back", async () => {
  const folder = await databaseProject("stand-in", USER);
  folder.gel.set("backup-hangs");
  const watcher = await watching(folder, ["--migrate"]);
  await until(() => folder.gel.calls().some((args) => args.includes("backup")));
  folder.gel.set("down");
  expect((await watcher.finished(1, "migrate")).diagnostic.message).toContain("backup failed, so nothing was applied");
  for (const condition of ["backup-hangs", "down"]) folder.gel.unset(condition);
  expect((await watcher.finished(2, "migrate")).status).toBe("ok");
});

test.each(["7.7.0", "7.8.0"])("gel %s backs up with no question", async (version) => {
  const folder = await databaseProject("stand-in", USER);
  folder.gel.set("local");
  folder.gel.set("version", version);
  await folder.run("migrate", "--dev-mode");
  expect(folder.trace()).toContain("▶ backup");
});

test("a migration that waits for a lock gives way, says so, and is applied when the lock has gone", async () => {
  const { folder, watcher, hasEmail } = await withUser();
  at(folder, ["before", /^CREATE MIGRATION/], () => {
    folder.gel.set("lock-waits");
    return watcher.event("notice", { code: "database-locked" }).then(() => folder.gel.unset("lock-waits"));
  });
  folder.save(NO_EMAIL);
  await watcher.event("notice", { code: "data-dropped" });
  expect([hasEmail(), watcher.events("notice", { code: "database-locked" }).length]).toEqual([false, 1]);
});

test("what is written between the dump and the commit is counted, and dumped anew", async () => {
  const { folder, watcher, dumps } = await withUser();
  const hasDumped = () => folder.gel.calls().some((args) => args.includes("dump"));
  folder.gel.server.before = async () => {
    if (!hasDumped()) return;
    folder.gel.server.before = () => {};
    await folder.query("insert User { email := 'late' }");
  };
  expect([(await watcher.save(NO_EMAIL)).losses, (await dumps()).length]).toMatchObject([[{ count: 2 }], 1]);
  await folder.run("undo", "--non-interactive");
  expect(await folder.query("select User.email")).toEqual(["e", "late"]);
});

test("an application that always gets in the way is paused for the commit, and no longer", async () => {
  const { folder, watcher, hasEmail } = await withUser();
  folder.gel.server.before = (statement) => {
    if (statement === "COMMIT" && folder.gel.get("access") !== "ReadOnly")
      throw new GelError("TransactionSerializationError", "could not serialize access");
  };
  expect((await watcher.save(NO_EMAIL)).status).toBe("ok");
  expect([hasEmail(), folder.gel.get("access")]).toEqual([false, "ReadWrite"]);
  expect(watcher.output("migrate")).toContain("read-only until it is applied");
});

test.each([
  ["missing", (folder) => folder.sh("rm -r dbschema")],
  ["empty", (folder) => folder.sh("rm dbschema/*")],
])("a schema folder that is %s is not taken for an empty schema", async (_how, arrange) => {
  const { folder, watcher, hasEmail } = await withUser();
  await watcher.stop();
  await arrange(folder);
  const { status, stderr } = await folder.run("migrate", "--dev-mode", "--data-loss", "allow");
  expect([status, hasEmail(), stderr]).toEqual([1, true, expect.stringContaining("dbschema")]);
});

test("a long step says what it is and how long it has taken", async () => {
  const { folder, watcher } = await withServerPlans();
  at(folder, STEPS[0][1], () => watcher.printed("compiling the schema"));
  await watcher.save(`${USER}; type Post`);
  expect(watcher.output("migrate")).toMatch(/compiling the schema… \d+ s\n\+ Post\n$/);
});

test("the schema is compiled once for a save, and not at all for a restart", async () => {
  const { folder, watcher } = await withServerPlans();
  await watcher.save(NO_EMAIL);
  await watcher.stop();
  await folder.migrating();
  expect(folder.gel.statements().filter((text) => text.startsWith("START MIGRATION"))).toHaveLength(2);
});

test("no connection is closed in a transaction, whether a plan adds, drops or has an error", async () => {
  const { folder, watcher } = await withServerPlans();
  for (const schema of [NO_EMAIL, "typo"]) await watcher.save(schema);
  const count = (pattern) => folder.gel.statements().filter((text) => pattern.test(text)).length;
  expect([count(/^START MIGRATION/), count(/^(COMMIT|ROLLBACK)$/)]).toEqual([3, count(/^START TRANSACTION/)]);
});

test("a plan that the server finds incomplete fails, and is applied first only if it adds and nothing else", async () => {
  const { folder, watcher, hasEmail } = await withServerPlans();
  folder.gel.set("incomplete");
  expect([(await watcher.save(NO_EMAIL)).status, hasEmail(), folder.hooks()]).toEqual(["failed", true, []]);
  expect([(await watcher.save(`${USER}; type Post`)).status, folder.gel.types()]).toEqual(["failed", ["User", "Post"]]);
});

test.each([
  ["dump-fails", "could not be dumped"],
  ["backup-fails", "backup failed"],
])("with %s, nothing is applied and no part of a dump is left", async (condition, words) => {
  const folder = await databaseProject("stand-in", USER);
  folder.gel.set("local");
  const watcher = await folder.migrating();
  await folder.query("insert User { email := 'e' }");
  folder.gel.set(condition);
  expect((await watcher.save(NO_EMAIL)).diagnostic.message).toContain(words);
  expect([await folder.query("select User.email"), await folder.sh("find ../state -name '*.dump'")]).toEqual([
    ["e"],
    "",
  ]);
});

test("a local instance is backed up before each migration, unless that is turned off", async () => {
  const folder = await databaseProject("stand-in", USER);
  folder.gel.set("local");
  await folder.run("migrate", "--dev-mode");
  expect(folder.trace()).toEqual([...BEFORE, "▶ backup", "▶ migrate in dev mode", ...AFTER]);
  folder.env.GEL_AUTO_BACKUP_MODE = "disabled";
  folder.save(NO_EMAIL);
  await folder.run("migrate", "--dev-mode");
  expect(folder.trace()).toEqual([...BEFORE, "▶ migrate in dev mode", ...AFTER]);
});

test("the last five dumps of each branch are kept", async () => {
  const { folder, watcher, dumps } = await withUser();
  await folder.run("migrate", "--dev-mode", "--branch", "other");
  await folder.sh(`gel query -b other "insert User { email := 'e' }"`);
  folder.write("../smaller/default.gel", inModule(NO_EMAIL));
  await folder.run("migrate", "--dev-mode", "--branch", "other", "--schema-dir", "../smaller");
  for (let n = 1; n <= 6; n++) {
    await watcher.save(`type Round${n} { a: str }`);
    await folder.query(`insert Round${n} { a := 'a' }`);
  }
  expect(readdirSync(dirname(dirname((await dumps())[0]))).sort()).toEqual(["1", "3", "4", "5", "6", "7"]);
});

test("where only gel can connect, it migrates, and says each time that nothing is counted", async () => {
  const folder = await databaseProject("stand-in", USER);
  folder.gel.set("no-client");
  const watcher = await folder.migrating();
  expect(watcher.firstHooks).toEqual([...BEFORE, ...AFTER]);
  expect((await watcher.save("typo")).diagnostic).toMatchObject({ line: 2, column: 1 });
  folder.hooks();
  expect([(await watcher.save("type B")).status, folder.gel.types(), folder.hooks()]).toEqual([
    "ok",
    ["B"],
    [...BEFORE, ...AFTER],
  ]);
  expect(watcher.events("notice")).toMatchObject([{ code: "losses-not-counted" }, { code: "losses-not-counted" }]);
});

test("where nothing can be counted, ask holds and says why, and allow dumps first", async () => {
  const { folder, watcher, hasEmail } = await withUser();
  await watcher.stop();
  folder.gel.set("no-credentials");
  folder.save(NO_EMAIL);
  const held = await folder.run("migrate", "--dev-mode", "--data-loss", "ask");
  expect([held.status, held.output, hasEmail()]).toEqual([1, expect.stringContaining("cannot be counted"), true]);
  const { status, output } = await folder.run("migrate", "--dev-mode", "--data-loss", "allow");
  expect([status, output, hasEmail()]).toEqual([0, expect.stringMatching(/not counted.*branch\.dump/s), false]);
  folder.gel.unset("no-credentials");
  await folder.run("undo", "--non-interactive");
  expect(await folder.query("select User.email")).toEqual(["e"]);
});

test.each([
  ["auto_rebuild_query_cache", "would lose 1 value"],
  ["apply_access_policies", "cannot be counted"],
])("a role that may not set %s drops nothing unasked", async (name, words) => {
  const { folder, watcher, hasEmail } = await withUser();
  await watcher.stop();
  folder.gel.server.before = (_statement, settings) => {
    const refusal = `role dev does not have permission to configure session config variable ${name}`;
    if (name in settings) throw new GelError("DisabledCapabilityError", refusal);
  };
  folder.save(NO_EMAIL);
  const { status, stderr } = await folder.run("migrate", "--dev-mode", "--data-loss", "ask");
  expect([status, stderr, hasEmail()]).toEqual([1, expect.stringContaining(words), true]);
});

test("a migration that was not counted is held once it has been undone", async () => {
  const { folder, watcher, hasEmail } = await withUser();
  await watcher.stop();
  folder.gel.set("no-client");
  folder.save(NO_EMAIL);
  const migrate = async () => [(await folder.run("migrate", "--dev-mode", "--data-loss", "allow")).status, hasEmail()];
  expect(await migrate()).toEqual([0, false]);
  await folder.run("undo", "--non-interactive");
  expect(await migrate()).toEqual([1, true]);
});

test("the history is not rewritten over what a hook has added meanwhile", async () => {
  const add = `[ ! -e ../add ] || { rm ../add; gel --skip-hooks migrate --dev-mode --schema-dir ../more; }`;
  const folder = await databaseProject("stand-in", USER, { scripts: { "schema.update.after": add } });
  await folder.run("migrate", "--dev-mode");
  await folder.sh("gel migration create; touch ../add");
  folder.write("../more/default.gel", inModule(`${USER}; type Post; type Late`));
  folder.save(`${USER}; type Post`);
  const { stdout } = await folder.run("migrate", "--dev-mode");
  expect(stdout).toMatch(/has changed meanwhile.*− Late/s);
});

test("a branch named edgedb is not taken for the default one", async () => {
  const folder = await databaseProject("stand-in", USER, { onDefaultBranch: true });
  await folder.query("create empty branch edgedb");
  await folder.migrating();
  expect([folder.gel.types(), folder.gel.types("dev.edgedb")]).toEqual([["User"], []]);
});

test("the error that a killed watcher forced is cleared by one without the flag", async () => {
  const { folder, watcher } = await withUser("--force-database-error");
  await watcher.save("typo");
  await watcher.stop("SIGKILL");
  expect(folder.gel.get("error.dev.main")).not.toBeNull();
  folder.save(USER);
  await folder.migrating();
  expect(folder.gel.get("error.dev.main")).toBeNull();
});

test("mending a hook that failed runs it again, with no save", async () => {
  const folder = await databaseProject("stand-in", USER, { scripts: { "schema.update.after": "exit 3" } });
  const watcher = await folder.migrating();
  folder.write("gel.toml", folder.read("gel.toml").replace("exit 3", "true"));
  await watcher.event("run.finished", { name: "schema.update.after", status: "ok" });
});

describe("an undo", () => {
  async function afterLoss() {
    const it = await withUser();
    await it.watcher.save(NO_EMAIL);
    await it.watcher.stop();
    return { ...it, undo: () => it.folder.run("undo", "--non-interactive") };
  }

  test("of a damaged dump leaves the branch as it was", async () => {
    const { folder, undo, dumps } = await afterLoss();
    const [dump] = await dumps();
    writeFileSync(dump, "half");
    expect(await undo()).toMatchObject({
      status: 1,
      stdout: expect.stringContaining(`The branch is as it was. The dump to put back is ${dump}`),
    });
    expect([await folder.query("select User.name"), await folder.query("select sys::Database.name")]).toEqual([
      ["a"],
      ["main"],
    ]);
  });

  test.each([
    ["before the first rename", "rename to `gel_watch_replaced", "is as it was"],
    ["between the renames", "rename to `main", "half replaced"],
    ["after the renames", "drop branch `gel_watch_replaced", "has been put back"],
  ])("that fails %s says how far it got, and the next one completes it", async (_when, statement, words) => {
    const { folder, undo, dumps } = await afterLoss();
    folder.gel.set("query-fails", statement);
    const { status, stdout } = await undo();
    expect([status, stdout.includes(words), stdout.includes((await dumps())[0])]).toEqual([1, true, true]);
    folder.gel.unset("query-fails");
    expect(await undo()).toMatchObject({ status: 0 });
    expect([await folder.query("select User.email"), await folder.query("select sys::Database.name")]).toEqual([
      ["e"],
      ["main"],
    ]);
    expect(folder.hooks().at(-1)).toBe("schema.update.after");
  });

  test("that has left the branch without its name is pointed out by the next watcher", async () => {
    const { folder, undo } = await afterLoss();
    folder.gel.set("query-fails", "rename to `main");
    await undo();
    expect((await folder.migrating()).events("notice", { code: "migration-paused" })).toMatchObject([
      { message: expect.stringContaining("`gel-watch undo` completes it") },
    ]);
  });

  test("dumps what was written until the branches were swapped", async () => {
    const { folder, undo } = await afterLoss();
    folder.gel.set("before-restore", "gel query \"insert User { name := 'late' }\"");
    await undo();
    folder.gel.unset("before-restore");
    await undo();
    expect(await folder.query("select User.name")).toEqual(["a", "late"]);
  });

  test("is refused while another is under way", async () => {
    const { folder, undo } = await afterLoss();
    folder.gel.set("before-restore", "touch ../restoring; until [ -e ../go ]; do sleep 0.05; done");
    const first = undo();
    await until(() => existsSync(folder.path("../restoring")));
    expect(await undo()).toMatchObject({ status: 1, stderr: expect.stringContaining("another undo") });
    folder.write("../go");
    expect([(await first).status, await folder.query("select User.email")]).toEqual([0, ["e"]]);
  });

  test("that was cut short after the swap does not stand in for one that is wanted later", async () => {
    const { folder, undo, dumps } = await afterLoss();
    folder.gel.set("dump-fails");
    await undo();
    folder.gel.unset("dump-fails");
    await folder.query("insert User { name := 'b' }");
    folder.save("type User { email: str }");
    await folder.run("migrate", "--dev-mode");
    expect(await undo()).toMatchObject({ status: 0, stdout: expect.stringContaining("An earlier undo was cut short") });
    expect([await folder.query("select User.name"), (await dumps()).length]).toEqual([["a", "b"], 4]);
  });

  test("passes over the dump of a migration that a kill prevented, although the branch has moved since", async () => {
    const { folder, watcher } = await withUser();
    at(folder, STEPS[2][1], () => watcher.stop("SIGKILL").then(() => "hang up"));
    folder.save(NO_EMAIL);
    await watcher.exited;
    folder.save(`${USER}; type Post`);
    await folder.sh("gel migrate --dev-mode");
    expect((await folder.run("undo", "--non-interactive")).stderr).toContain("no dump");
  });

  test("never puts one branch's dump into another", async () => {
    const { folder, undo } = await afterLoss();
    await folder.sh("gel --skip-hooks branch switch topic");
    expect(await undo()).toMatchObject({ status: 1, stderr: expect.stringContaining("no dump of branch topic") });
  });
});

test("version 1 of the record, of a dump's description and of an undo's marker is read as it was first written", async () => {
  const { folder, watcher, dumps } = await withUser();
  await watcher.save(NO_EMAIL);
  await watcher.stop();
  folder.gel.set("query-fails", "rename to `main");
  await folder.run("undo", "--non-interactive");
  folder.gel.unset("query-fails");
  const [dump] = await dumps();
  const state = dirname(dirname(dirname(dump)));
  const name = (text) => Bun.CryptoHasher.hash("sha256", text, "hex").slice(0, 24);
  const { host, port, branch } = JSON.parse(await folder.sh("gel instance credentials --json"));
  const store = (file, text) => {
    // It fails unless this version keeps the file under the same name.
    rmSync(`${state}/${file}`);
    writeFileSync(`${state}/${file}`, text);
  };

  store(`dumps/undo-${name(JSON.stringify([host, port, branch]))}`, `{"version":1,"branch":"main","dump":"${dump}"}`);
  expect(await folder.run("undo", "--non-interactive")).toMatchObject({ status: 0 });
  expect(await folder.query("select User.email")).toEqual(["e"]);

  const losses = '[{"subject":"default::Old","count":7}]';
  store(
    "dumps/2/about.json",
    `{"version":1,"branch":"branch main of dev","losses":${losses},"time":"2026-01-02T12:00:00.000Z"}`,
  );
  folder.env.TZ = "Europe/Paris";
  expect((await folder.run("undo", "--non-interactive")).stderr).toMatch(
    /on 2026-01-02 13:00:00 CET.*7 objects of Old/,
  );

  folder.hooks();
  const head = folder.gel.get("branch.dev.main").history.at(-1);
  rmSync(`${state}/migrations/${name(`${host}:${port}/${branch}`)}.json`);
  writeFileSync(
    `${state}/migrations/${name("branch main of dev")}.json`,
    `{"version":1,"inStep":{"digest":"0","head":"${head}"},"dueHooks":["schema.update.after"],"undone":[],"errorForced":false,"committing":true,"untold":{"head":"${head}","dump":"x","losses":${losses}}}`,
  );
  const next = await folder.migrating();
  expect([next.firstHooks, next.events("notice")]).toMatchObject([
    ["schema.update.after"],
    [{ code: "data-dropped", losses: [{ count: 7 }] }],
  ]);
});
