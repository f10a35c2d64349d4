/* Plans from the edit, and what a plan means for the queries. */
import { describe, expect, test } from "bun:test";
import { GelError } from "./stand-in/schema.ts";
import { verdict } from "./support/command.ts";
import { databaseProject, hasRealServer } from "./support/database.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

const SCHEMA = "type User { name: str; email: str }\ntype Post { title: str }";
const withUser = (members) => SCHEMA.replace("name: str; email: str", members);
const WITH_AGE = withUser("name: str; email: str; age: int64");
const QUERIES = {
  "queries/emails.edgeql": "select User.email",
  "queries/ages.edgeql": "select User.age",
  "queries/titles.edgeql": "select Post.title",
};
const RULE = { files: ["queries/*"], script: 'echo "$@" >>../runs', "gel-schema": "queries", "pass-paths": true };

async function migrating(server, options = {}, ...flags) {
  const folder = await databaseProject(server, SCHEMA, { files: QUERIES, ...options });
  const watcher = await folder.migrating(...flags);
  /** For each run that an action sets off, the names of the queries that it was given. */
  const runsFor = async (action) => {
    await verdict(folder);
    folder.write("../runs", "");
    await action();
    await verdict(folder);
    return folder.lines("../runs").map((line) => line.replace(/\.\/queries\/|\.edgeql/g, ""));
  };
  return { folder, watcher, runsFor };
}

describe.each(hasRealServer ? ["stand-in", "real"] : ["stand-in"])("on the %s server", (server) => {
  test("an everyday edit is planned from the edit, also after a restart, and any other by the server", async () => {
    const { folder, watcher } = await migrating(server);
    expect(await watcher.save(WITH_AGE)).toMatchObject({ status: "ok", planned: "from-edit" });
    await watcher.stop();
    folder.save(`${WITH_AGE}\ntype Tag`);
    const next = await folder.migrating();
    expect(next.events("run.finished", { name: "migrate" })).toMatchObject([{ planned: "from-edit" }]);
    const asText = WITH_AGE.replace("int64", "str");
    expect(await next.save(asText)).toMatchObject({ status: "ok", planned: "from-edit" });
    expect(await next.save(asText.replace("age", "multi age"))).toMatchObject({ status: "ok", planned: "by-server" });
  });

  test.each([
    ["an unknown type", "name: str; email: str; é: strr", 39, /'default::strr' does not exist/],
    ["a syntax error", "name: str; email: str; age: : str", 41, /Unexpected ':'/],
  ])("%s is refused with its place, and no hook runs", async (_what, members, column, message) => {
    const { folder, watcher } = await migrating(server);
    const { status, diagnostic } = await watcher.save(withUser(members));
    expect([status, folder.hooks()]).toEqual(["failed", []]);
    expect(diagnostic).toMatchObject({ file: "dbschema/default.gel", line: 2, column });
    expect(diagnostic.message).toMatch(message);
    expect(folder.gel?.statements().filter((text) => text.startsWith("START MIGRATION")).length ?? 1).toBe(1);
  });

  test("a plan names the queries that it breaks, until they are saved, and none that was broken before", async () => {
    const files = { ...QUERIES, "queries/both.edgeql": "select Usr.email", "other/too.edgeql": "select User.email" };
    const { folder, watcher } = await migrating(server, { files }, "--data-loss", "ask");
    await folder.query("insert User { email := 'e' }");
    const { status, breaks } = await watcher.save(withUser("name: str"));
    const broken = ["other/too.edgeql", "queries/emails.edgeql"];
    expect([status, breaks.map(({ file }) => file)]).toEqual(["held", broken]);
    expect(watcher.output("migrate")).toMatch(/breaks queries\/emails\.edgeql.*has no link or property 'email'/);
    await folder.run("accept");
    expect(await folder.run("wait")).toMatchObject({
      status: 0,
      stdout: expect.stringContaining(`breaks ${broken[0]}`),
    });
    folder.write(broken[0], "select User.name");
    expect((await verdict(folder)).entry("migrate").breaks).toEqual([breaks[1]]);
  });

  test('a rule with gel-schema = "queries" runs for the queries that a change can alter', async () => {
    const { folder, runsFor } = await migrating(server, { rules: [RULE] });
    expect(await runsFor(() => folder.save(WITH_AGE))).toEqual(["ages"]);
    expect(await runsFor(() => folder.save(`${WITH_AGE}\ntype Tag`))).toEqual([]);
    // The server's first plan may also correct those from the edit, which it has not compared yet.
    const withAge = (member) => () => folder.save(`${WITH_AGE.replace("age: int64", member)}\ntype Tag`);
    expect((await runsFor(withAge("multi age: int64"))).join()).toContain("ages");
    expect(await runsFor(withAge("age: int64"))).toEqual(["ages"]);
  });
});

test("the settings turn plans from the edit off, and choose the queries", async () => {
  const settings = { "plan-from-edits": false, queries: ["other/*"] };
  const { watcher } = await migrating("stand-in", { settings, files: { ...QUERIES, "other/a": "select User.email" } });
  expect(await watcher.save(withUser("name: str"))).toMatchObject({
    planned: "by-server",
    breaks: [{ file: "other/a" }],
  });
});

test("a migration that comes just after ours is not taken for ours", async () => {
  const { folder, watcher } = await migrating("stand-in");
  folder.write("../elsewhere/default.gel", `module default { ${WITH_AGE}\ntype Theirs }`);
  let isCommitted = false;
  folder.gel.server.before = async (statement) => {
    if (isCommitted && statement.includes("schema::Migration")) {
      folder.gel.server.before = () => {};
      await folder.sh("gel --skip-hooks migrate --dev-mode --schema-dir ../elsewhere");
    }
    isCommitted ||= statement === "COMMIT";
  };
  await watcher.save(WITH_AGE);
  expect((await verdict(folder)).entry("migrate")).toMatchObject({ state: "held", reason: "changed-elsewhere" });
});

test("DDL that the server refuses for a reason of its own is planned by the server", async () => {
  const { folder, watcher } = await migrating("stand-in");
  folder.gel.server.before = (statement) => {
    if (statement.includes("PROPERTY age: int64")) throw new GelError("SchemaError", "cannot do this in that order");
  };
  const { status, planned, changes } = await watcher.save(WITH_AGE);
  expect([status, planned, changes.length, folder.hooks().length]).toEqual(["ok", "by-server", 1, 4]);
});

describe("the server's full comparison", () => {
  const compilations = ({ gel }) => gel.statements().filter((text) => text.startsWith("START MIGRATION")).length;

  test("follows once, holds up neither a save nor wait, and outlasts a restart", async () => {
    const { folder, watcher } = await migrating("stand-in");
    await watcher.save(WITH_AGE);
    await watcher.stop();
    const next = await folder.migrating();
    const gate = Promise.withResolvers();
    folder.gel.server.before = (statement) => statement.startsWith("START MIGRATION") && gate.promise;
    await until(() => compilations(folder) === 2);
    expect(await next.save(`${WITH_AGE}\ntype Tag`)).toMatchObject({ status: "ok", planned: "from-edit" });
    const soFar = folder.gel.statements().length;
    gate.resolve();
    await until(() => folder.gel.statements().includes("DESCRIBE CURRENT MIGRATION AS JSON", soFar));
    // The branch has moved on, so what the comparison has found says nothing.
    expect((await next.after()).notices).toEqual([]);
    expect(next.events("notice", { code: "plan-corrected" })).toEqual([]);
  });

  test("has a difference planned and applied, with a notice", async () => {
    const { folder, watcher } = await migrating("stand-in");
    await watcher.save(WITH_AGE);
    // Meanwhile it keeps a second request waiting, for which a real server starts another compiler.
    let asks = 0;
    folder.gel.server.before = async (statement) => {
      if (statement === "select std::no_such_thing") asks++;
      if (statement.startsWith("START MIGRATION")) await until(() => asks >= 2);
    };
    const branch = folder.gel.get("branch.dev.main");
    delete branch.types.User.properties.age;
    folder.gel.set("branch.dev.main", branch);
    const end = await watcher.after(() => watcher.event("notice", { code: "plan-corrected" }));
    expect(end).toMatchObject({ status: "ok", planned: "by-server", changes: [{ summary: "+ User.age" }] });
  });

  test("is made at once by migrate --dev-mode, which has no later", async () => {
    const { folder, watcher } = await migrating("stand-in");
    await watcher.save(WITH_AGE);
    await watcher.stop();
    for (const _ of [1, 2]) expect(await folder.run("migrate", "--dev-mode")).toMatchObject({ status: 0 });
    expect(compilations(folder)).toBe(2);
  });
});

describe('a rule with gel-schema = "queries"', () => {
  test("runs for all after a change that is not known", async () => {
    const { folder, runsFor } = await migrating("stand-in", { rules: [RULE] });
    folder.write("../elsewhere/default.gel", `module default { ${WITH_AGE} }`);
    const elsewhere = () => folder.sh("gel --skip-hooks migrate --dev-mode --schema-dir ../elsewhere");
    expect(await runsFor(elsewhere)).toEqual(["ages emails titles"]);
  });

  test("is also given the files that have failed", async () => {
    const rule = { ...RULE, script: `${RULE.script}; ! grep -q bad "$@"` };
    const { folder, watcher, runsFor } = await migrating("stand-in", { rules: [rule] });
    await runsFor(() => folder.write("queries/titles.edgeql", "bad"));
    await watcher.save(WITH_AGE);
    await verdict(folder);
    expect(watcher.runs().at(-1).paths.toSorted()).toEqual(["queries/ages.edgeql", "queries/titles.edgeql"]);
  });

  test("has nothing to catch up on after changes that altered some of its queries, or none", async () => {
    const { folder, watcher, runsFor } = await migrating("stand-in", { rules: [RULE], settings: { "catch-up": true } });
    for (const schema of [WITH_AGE, `${WITH_AGE}\ntype Tag`]) await runsFor(() => folder.save(schema));
    await watcher.stop();
    expect(await runsFor(() => folder.migrating())).toEqual([]);
    expect(watcher.runs()).toHaveLength(2);
  });

  test("catches up on the queries that were altered, if the watcher ends before their run", async () => {
    const rule = { ...RULE, after: ["gate"] };
    const gate = { name: "gate", files: ["gate"], script: "[ ! -s gate ]" };
    const options = { rules: [gate, rule], settings: { "catch-up": true } };
    const { folder, watcher, runsFor } = await migrating("stand-in", options);
    await runsFor(() => folder.write("gate", "shut"));
    expect(await runsFor(() => folder.save(WITH_AGE))).toEqual([]);
    await watcher.stop();
    folder.write("gate", "");
    await verdict(folder);
    expect(folder.lines("../runs")).toEqual(["./queries/ages.edgeql"]);
  });
});
