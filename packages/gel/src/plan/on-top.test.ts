import { expect, test } from "bun:test";
import { stepsToRun } from "./on-top.ts";

const ADD = "ALTER TYPE default::User { CREATE PROPERTY slug: std::str; };";
const FILL = "UPDATE default::User SET { slug := .name };";
const OTHER = "CREATE TYPE default::Post;";

/** The branch has the first `applied` files, and after them dev-mode migrations with these scripts. */
async function owed(bodies, applied, ...scripts) {
  const files = bodies.map((body, at) => ({
    name: `${at}`,
    path: `${at}`,
    text: `CREATE MIGRATION m1f${at} ONTO x { ${body} };`,
  }));
  const migrations = [
    ...bodies.slice(0, applied).map((script, at) => ({ name: `m1f${at}`, script })),
    ...scripts.map((script, at) => ({ name: `m1dev${at}`, script })),
  ];
  const steps = await stepsToRun({ rows: async () => migrations }, files, {
    names: migrations.map(({ name }) => name),
  });
  return steps.map(({ path, ddl }) => `${path} ${ddl.split(" ")[0]}`);
}

test("files with no statement on data need not run", async () => {
  expect(await owed([ADD, OTHER], 0, OTHER)).toEqual([]);
});

test("a backfill runs with the files before it, and without those after it", async () => {
  expect(await owed([OTHER, ADD, FILL, OTHER], 1, OTHER)).toEqual(["1 ALTER", "2 UPDATE"]);
});

test("a backfill that an earlier attempt has run does not run twice", async () => {
  expect(await owed([ADD + FILL], 0, ADD + FILL.replace("UPDATE", "update"))).toEqual([]);
});

test("the same statement in an applied file does not stand for a new one", async () => {
  expect(await owed([ADD + FILL, FILL], 1, OTHER)).toEqual(["1 UPDATE"]);
});

test("a teammate's backfill runs although my own file, which follows it, has run", async () => {
  const mine = "DELETE default::Post;";
  expect(await owed([FILL, OTHER + mine], 0, mine)).toEqual(["0 UPDATE"]);
});

test("a drop that dev mode has made is not made again", async () => {
  const drop = "DROP TYPE default::Post;";
  expect(await owed([drop + FILL], 0, drop, OTHER)).toEqual(["0 UPDATE"]);
});
