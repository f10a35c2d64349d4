/*
 * What is counted, on conversations that were recorded from real servers. A test fails when gel-watch says anything else than
 * it did then. If that is meant, record them again: `docs/testing.md` says how.
 */
import { describe, expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { CHECKOUT } from "./support/build.ts";
import { parseEvents } from "./support/command.ts";
import { databaseProject, inModule, SCHEMA } from "./support/database.ts";
import { migrationFile, migrationFiles } from "./support/migration-files.ts";
import { isRecording, VERSIONS, withRecording } from "./support/recording.ts";
import { bePatient } from "./support/until.ts";

bePatient();

const BLOG = `
  abstract type Named { name: str }
  type User extending Named { multi tags: str; access policy nobody allow all using (false) }
  type Admin extending User { level: int32 }
  type Post { code: str; author: User; multi readers: User { since: int64 } }`;
const BLOG_DATA = [
  "for name in {'a', 'b'} union (insert User { name := name, tags := {'p', 'q'} })",
  "insert Admin { name := 'c', level := 1 }",
  "insert Post { code := '3', author := (select Admin limit 1), readers := User { @since := 7 } }",
  "insert Post { code := '007', author := (select User filter .name = 'a' limit 1) }",
];

const FIRST_FILE = `CREATE TYPE default::User { CREATE PROPERTY name: std::str; CREATE PROPERTY nick: std::str; };
CREATE TYPE default::Post { CREATE LINK author: default::User { ON TARGET DELETE DELETE SOURCE; }; };`;
const TEAM = "type User { name: str; nick: str }; type Post { author: User { on target delete delete source } }";
const TEAM_DATA = ["for name in {'a', 'b', 'c'} union (insert Post { author := (insert User { name := name }) })"];

const lossesOf = (losses) =>
  Object.entries(losses).map(([name, count]) => ({
    subject: name.startsWith("ext::") ? name : `default::${name}`,
    count,
  }));

describe.each(VERSIONS)("Gel %s", (version) => {
  /** Declares a test. The branch has these files applied, then dev mode has led to this schema, and then it was given this data. */
  function scenario(name, { schema, extension, data = [], files = [] }, body) {
    test(name, async () => {
      const folder = await databaseProject("stand-in", schema);
      const tape = await withRecording(folder, version, name);
      const direct = (...statements) =>
        tape.direct("query", "-F", "json", "configure session set apply_access_policies := false", ...statements);
      const addFile = ({ path, text }) => folder.write(path, text);
      const history = migrationFiles(...files);
      history.forEach(addFile);
      if (extension) folder.write("dbschema/extensions.gel", `using extension ${extension};`);
      await tape.direct("migrate", "--dev-mode", `--schema-dir=${folder.path("dbschema")}`);
      if (data.length > 0) await direct(...data);

      async function migrate(policy) {
        const { status, stdout } = await folder.run("migrate", "--dev-mode", "--json", "--data-loss", policy);
        expect(tape.finish()).toEqual([]);
        const events = parseEvents(stdout);
        const end = events.findLast(({ type, name }) => type === "run.finished" && name === "migrate");
        const dumps = folder.gel.calls().filter((args) => args.includes("dump")).length;
        return { ...end, exit: status, dumps, notices: events.filter(({ type }) => type === "notice") };
      }
      await body({
        folder,
        migrate,
        pull: (text, number = 2, parent = history.at(-1).id) => addFile(migrationFile(number, parent, text)),
        /** Only a real server can say what it holds afterwards. */
        async expectStored(query, rows) {
          if (isRecording) expect(JSON.parse(await direct(query))).toEqual(rows);
        },
      });
    });
  }

  const blog = { schema: BLOG, data: BLOG_DATA };
  for (const [name, from, to, losses] of [
    ["a link", "author: User;", "", { "Post.author": 2 }],
    ["a link with its property", "multi readers: User { since: int64 }", "", { "Post.readers": 3 }],
    ["a property of a link", "{ since: int64 }", "", { "Post.readers@since": 3 }],
    ["an inherited property behind a policy", "{ name: str }", ";", { "Named.name": 3 }],
    ["a base type", "User extending Named", "User", { "Named.name": 3 }],
    ["a subtype and the links to it", /type Admin.*/, "", { Admin: 1, "Post.author": 1, "Post.readers": 1 }],
    ["a link that is narrowed", "author: User", "author: Admin", { "Post.author": 1 }],
    ["all but one of many values", "multi tags", "tags", { "User.tags": 2 }],
    ["only the value that does not convert back", "code: str", "code: int64", { "Post.code": 1 }],
  ]) {
    scenario(`holds for ${name}`, blog, async ({ folder, migrate }) => {
      folder.save(BLOG.replace(from, to));
      expect(await migrate("ask")).toMatchObject({ exit: 1, status: "held", dumps: 0, losses: lossesOf(losses) });
    });
  }

  scenario("a rename and a wider number lose nothing", blog, async ({ folder, migrate, expectStored }) => {
    folder.save(BLOG.replace("tags", "tags2").replace("int32", "int64"));
    expect(await migrate("ask")).toMatchObject({ exit: 0, losses: [], dumps: 0, notices: [] });
    await expectStored("select count(User.tags2) + sum(Admin.level)", [5]);
  });

  scenario("a loss that is allowed is dumped and told", blog, async ({ folder, migrate }) => {
    folder.save(BLOG.replace("{ since: int64 }", "").replace("multi tags", "tags"));
    const losses = lossesOf({ "Post.readers@since": 3, "User.tags": 2 });
    expect(await migrate("allow")).toMatchObject({ exit: 0, dumps: 1, notices: [{ code: "data-dropped", losses }] });
  });

  const vectors = {
    schema: "",
    extension: "pgvector",
    data: ["configure current branch set ext::pgvector::Config::probes := 7"],
  };
  scenario("holds for the setting of an extension", vectors, async ({ folder, migrate }) => {
    folder.write("dbschema/extensions.gel", "");
    expect(await migrate("ask")).toMatchObject({
      status: "held",
      losses: lossesOf({ "ext::pgvector::Config.probes": 1 }),
    });
  });

  const numbered = "scalar type Number extending sequence; type Ticket { note: str }";
  scenario("a trial moves no sequence", { schema: numbered, data: ["insert Ticket { note := 'a' }"] }, async (it) => {
    it.folder.save(numbered.replace("note: str", "required number: Number"));
    expect(await it.migrate("ask")).toMatchObject({ status: "held", losses: lossesOf({ "Ticket.note": 1 }) });
    await it.expectStored("select sequence_next(introspect Number)", [1]);
  });

  const circle = `type Plant { name: str; tags: array<str>; uses: array<str>;
    multi twins := (with own := .id select .<plant[is Wish].plant filter .id != own) }; type Wish { required plant: Plant }`;
  scenario("proposals that go round in a circle are given up", { schema: circle }, async ({ folder, migrate }) => {
    folder.write(SCHEMA, inModule(circle.replace(/(\w+): array<str>/g, "multi $1: str")));
    expect((await migrate("allow")).diagnostic.message).toContain("in smaller steps");
  });

  const readOnly = {
    schema: "type A",
    data: ["configure current branch set default_transaction_access_mode := 'ReadOnly'"],
  };
  scenario("a read-only branch is refused", readOnly, async ({ folder, migrate }) => {
    folder.write(SCHEMA, inModule("type A; type B"));
    expect((await migrate("allow")).diagnostic.message).toContain("read-only");
  });

  const team = { schema: TEAM, files: [FIRST_FILE], data: TEAM_DATA };
  for (const [name, body, losses] of [
    ["deletes, and cascades", "DELETE default::User FILTER .name = 'a';", { Post: 1, User: 1 }],
    [
      "empties a property",
      "ALTER TYPE default::User { ALTER PROPERTY name { USING ('x'); }; }; ALTER TYPE default::User { ALTER PROPERTY name { RESET EXPRESSION; }; };",
      { "User.name": 3 },
    ],
    ["overwrites", "UPDATE default::User FILTER .name != 'a' SET { name := 'x' };", { "User.name": 2 }],
  ]) {
    scenario(`holds for a file that ${name}`, team, async ({ pull, migrate }) => {
      pull(body);
      expect(await migrate("ask")).toMatchObject({ status: "held", losses: lossesOf(losses) });
    });
  }

  const BACKFILL = "UPDATE default::User SET { nick := .name };";
  scenario("a backfill runs on top of edits", { ...team, schema: `${TEAM}; type Draft` }, async (it) => {
    it.pull(BACKFILL);
    expect(await it.migrate("ask")).toMatchObject({ exit: 0, notices: [] });
    await it.expectStored("select count(User filter .nick = .name)", [3]);
  });

  scenario("a backfill that cannot run is named", { ...team, schema: TEAM.replace("nick: str", "") }, async (it) => {
    it.pull(BACKFILL);
    const message = expect.stringMatching(/00002-.*did not run.*\nUPDATE default::User/s);
    expect(await it.migrate("ask")).toMatchObject({ notices: [{ code: "statements-skipped", message }] });
  });

  const OTHER = "CREATE TYPE default::Other;";
  for (const [name, arrange, words] of [
    ["two files with one parent", ({ pull }) => [pull(OTHER), pull(BACKFILL)], "same parent revision"],
    ["a gap", ({ pull }) => pull(OTHER, 3, "m1missing"), "could not find file `00002.edgeql`"],
    [
      "a wrong hash",
      ({ folder }) => folder.sh("sed -i s/nick/alias/ dbschema/migrations/*"),
      "Migration name should be",
    ],
  ]) {
    scenario(`a history with ${name} is refused`, team, async (it) => {
      await arrange(it);
      const diagnostic = {
        message: expect.stringContaining(words),
        file: expect.stringMatching(/^dbschema\/migrations\//),
      };
      expect(await it.migrate("allow")).toMatchObject({ exit: 1, changes: [], diagnostic });
    });
  }
});

test("no recording holds a password, a key or a path of a machine", () => {
  const folder = join(CHECKOUT, "tests/recordings");
  const files = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith(".jsonl"));
  const telling = /password|secret|BEGIN CERT|Traceback|["' ]\/(?:home|tmp|opt|usr|var|root|work|Users)\//i;
  expect(files.length).toBeGreaterThan(0);
  expect(files.filter((name) => telling.test(readFileSync(join(folder, name), "utf8")))).toEqual([]);
});
