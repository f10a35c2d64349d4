/** Draws docs/dashboard.png from a real watcher on a copy of the example. It needs Chromium on PATH. */
import { appendFileSync, cpSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { chromium } from "playwright-core";
import { connect } from "../packages/events/src/client.ts";

const checkout = join(import.meta.dir, "..");
const scratch = mkdtempSync(join(tmpdir(), "gel-watch-"));
const root = join(scratch, "notes");
const MORE_RULES = `
[[watch]]
name = "types"
files = ["generated/*.ts", "app.ts"]
script = "tsc --noEmit --strict --pretty app.ts"
after = ["queries"]

[[watch]]
name = "tests"
files = ["generated/*.ts", "app.ts"]
script = "bun app.ts"
after = ["types"]

[[watch]]
name = "schema docs"
files = ["dbschema/**.gel"]
script = "grep -h ' type ' dbschema/*.gel"
`;

cpSync(join(checkout, "examples/notes"), root, { recursive: true });
appendFileSync(join(root, "gel.toml"), MORE_RULES);
const app = (count: string): string =>
  `import { recentNotes } from "./generated/queries.js";\n\nrecentNotes({ query: async () => [] }, { count: ${count} });\n`;
writeFileSync(join(root, "app.ts"), app("10"));
// The page shows the git branch.
await Bun.$`git init --quiet --initial-branch=main`.cwd(root);

const watcher = Bun.spawn([join(checkout, "apps/cli/bin/gel-watch.js"), "--serve", "--port", "0", "--json"], {
  cwd: root,
  env: { ...process.env, XDG_STATE_HOME: scratch, PATH: `${checkout}/node_modules/.bin:${process.env.PATH}` },
});
const { value } = await watcher.stdout.getReader().read();
const { feed } = JSON.parse(new TextDecoder().decode(value).split("\n")[0] ?? "");

const edits = [
  () => appendFileSync(join(root, "dbschema/default.gel"), "\n"),
  () => writeFileSync(join(root, "queries/count-notes.edgeql"), "select count(Note);"),
  () => writeFileSync(join(root, "app.ts"), app('"ten"')),
];
const client = connect(feed);
await client.wait();
for (const edit of edits) {
  edit();
  await client.wait();
}

const browser = await chromium.launch({
  executablePath: Bun.which("chromium") ?? undefined,
  args: ["--disable-background-networking"],
});
const page = await browser.newPage({ viewport: { width: 1280, height: 680 }, colorScheme: "dark" });
await page.goto(feed.replace("ws", "http").replace("/feed", "/"));
await page.getByRole("log").getByText("Found 1 error").waitFor();
await page.screenshot({ path: join(checkout, "docs/dashboard.png") });
await browser.close();
watcher.kill();
await watcher.exited;
rmSync(scratch, { recursive: true });
