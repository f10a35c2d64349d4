/* What the dashboard says of the database, beside the stand-in server. */
import { expect } from "bun:test";
import { attention, button, CHROMIUM, cardWith, logged, openPage, shareBrowser, titled } from "./support/browser.ts";
import { databaseProject } from "./support/database.ts";
import { serving } from "./support/feed.ts";
import { testWith } from "./support/needs.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();
shareBrowser();

const APPLY = "Apply and drop the data";

async function migrating(schema, options) {
  const folder = await databaseProject("stand-in", schema, options);
  await folder.sh("git init -qb trunk; git add .; git commit -qm first");
  const watcher = await serving(folder, ["--migrate", "--data-loss", "ask"]);
  const page = await openPage(watcher.url("/"), { viewport: { width: 1280, height: 800 } });
  await titled(page, "Up to date");
  return { folder, watcher, page };
}

testWith(CHROMIUM)(
  "a hold shows its plan and the queries that it breaks, and only that plan can be applied",
  async () => {
    const files = { "queries/emails.edgeql": "select User.email" };
    const { folder, watcher, page } = await migrating("type User { name: str; email: str }", { files });
    await folder.query("insert User { name := 'n', email := 'e' }");
    folder.save("");
    await cardWith(page, "It would lose 1 object of User.").waitFor();
    folder.save("type User { name: str; age: int64 }");
    const held = cardWith(page, "It would lose 1 value of User.email.");
    await held.getByText("As DDL").click();
    await held.getByText("DROP PROPERTY email").waitFor();
    const changes = await held.getByRole("list", { name: "Changes" }).getByRole("listitem").allInnerTexts();
    expect(changes.toSorted()).toEqual(["+ User.age", "− User.email"]);
    expect(await cardWith(page, "would break a query").innerText()).toMatch(/queries\/emails.edgeql.*property 'email'/);
    await titled(page, "migrate held");

    const stale = new WebSocket(watcher.ready.feed);
    const { run } = await watcher.finished(2, "migrate");
    stale.onopen = () => stale.send(JSON.stringify({ type: "accept", run }));
    await new Promise((resolve) => {
      stale.onmessage = ({ data }) => data.includes("holds no migration") && resolve();
    });
    stale.close();
    expect(await folder.query("select User.email")).toEqual(["e"]);

    folder.write(".git/MERGE_HEAD", await folder.sh("git rev-parse HEAD"));
    await button(page, APPLY).click();
    await held.getByText("Not applied").waitFor();
    await folder.sh("rm .git/MERGE_HEAD");
    await button(page, APPLY).dblclick();
    await titled(page, "1 query broken");
    expect(await attention(page).locator(".card > strong").allInnerTexts()).toEqual([
      "The migration has broken a query",
      "Data dropped",
    ]);
    expect(await attention(page).locator(".card").count()).toBe(2);
    await page.getByRole("region", { name: "Rules" }).getByText("migrate", { exact: true }).click();
    await logged(page, "drops 1 value");
    folder.write("queries/emails.edgeql", "select User.name");
    await cardWith(page, "has broken").waitFor({ state: "detached" });
    await titled(page, "Up to date");
    expect([await folder.query("select User.name"), page.complaints]).toEqual([["n"], []]);
  },
);

testWith(CHROMIUM)(
  "many losses have a total, and a card offers undo only while that brings its data back",
  async () => {
    const names = Array.from({ length: 16 }, (_, n) => `p${n}`);
    const userWith = (some) => `type User { ${some.map((name) => `${name}: str`).join("; ")} }`;
    const { folder, page } = await migrating(userWith(["name", "email", ...names]));
    await folder.query(`insert User { ${["email", ...names].map((name) => `${name} := 'x'`).join(", ")} }`);
    folder.save(userWith(["name", "email"]));
    const held = cardWith(page, "It would lose 16 values, in 16 places.");
    await held.getByRole("button", { name: "Show 9 more" }).click();
    expect(await held.getByRole("list", { name: "Losses" }).getByText("1 value of").count()).toBe(16);
    await button(page, APPLY).click();
    const [older, newer] = ["16 values", "1 value of User.email"].map((what) => cardWith(page, `dropped ${what}`));
    await older.getByText("gel-watch undo").waitFor();

    folder.save(userWith(["name"]));
    await cardWith(page, "It would lose 1 value").getByRole("button", { name: APPLY }).click();
    await newer.getByText("gel-watch undo").waitFor();
    expect(await older.innerText()).not.toContain("undo");

    expect(await folder.run("undo", "--non-interactive")).toMatchObject({ status: 0 });
    await cardWith(page, "It would lose 1 value of User.email, which gel-watch undo brought back.").waitFor();
    expect([await newer.count(), await older.innerText()]).toEqual([0, expect.not.stringContaining("undo")]);
    expect(page.complaints).toEqual([]);
  },
);

testWith(CHROMIUM)(
  "it shows the branches, a database that is down, a stopped migration and another git branch",
  async () => {
    const rules = [{ name: "codegen", files: ["f"], "gel-schema": true }];
    const { folder, page } = await migrating("type User { name: str }", { rules, files: { f: "" } });
    const branches = () => page.getByRole("list", { name: "Branches" }).getByRole("listitem").allInnerTexts();
    expect(await branches()).toEqual(["git trunk", "database main"]);

    folder.gel.set("down");
    await titled(page, "✗ Database unreachable");
    expect(await attention(page).locator(".card").allInnerTexts()).toEqual([
      expect.stringMatching(/migrate, codegen wait for it.*; gel instance start starts it/s),
    ]);
    folder.gel.unset("down");
    await titled(page, "Up to date");
    expect(await attention(page).innerText()).toBe("");

    const stuck = Promise.withResolvers();
    folder.gel.server.before = (text) => text.startsWith("CREATE MIGRATION") && stuck.promise;
    folder.save("type User { name: str; age: int64 }");
    await button(page, "Stop migrate").click();
    await cardWith(page, "the database may not match the schema").waitFor();
    folder.gel.server.before = () => {};
    stuck.resolve("hang up");
    await button(page, "Resume migrate").click();
    await titled(page, "Up to date");
    expect(await folder.query("select User.age")).toEqual([]);

    await folder.sh("git commit -qam age; git switch -qc '<b>old' HEAD~");
    const held = cardWith(page, "the git branch is <b>old, and it was trunk");
    await held.getByRole("button", { name: "Migrate from this git branch" }).click();
    await titled(page, "Up to date");
    await until(async () => (await branches()).includes("git <b>old"));
    expect([Object.keys(folder.gel.get("branch.dev.main").types.User.properties), page.complaints]).toEqual([
      ["name"],
      [],
    ]);
  },
);
