import { expect, test } from "bun:test";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Glob } from "bun";
import { createProgram } from "../apps/cli/src/arguments/program.ts";
import { loadProject } from "../packages/config/src/load.ts";
import { RULE_FIELDS, SETTING_FIELDS } from "../packages/config/src/manifest/schema.ts";
import { NOTICE_CODES } from "../packages/events/src/events.ts";
import { CHECKOUT } from "./support/build.ts";
import { launch, project } from "./support/command.ts";
import { serving } from "./support/feed.ts";
import { tempFolder } from "./support/folder.ts";
import { bePatient } from "./support/until.ts";

bePatient();

const PAGES = ["README.md", ...new Glob("docs/*.md").scanSync(CHECKOUT)];
const read = (page) => readFileSync(join(CHECKOUT, page), "utf8");
const blocks = (page, language) =>
  [...read(page).matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\``, "gms"))].map(([, code]) => code);
const unmentioned = (page, words) => words.filter((word) => !new RegExp(`\`(-\\w, )?${word}[\` ]`).test(read(page)));

test.each(PAGES.flatMap((page) => blocks(page, "toml").map((text, index) => [page, index + 1, text])))(
  "%s: manifest %d is valid with no warning, and gel accepts it unless it is the draft form",
  async (_page, _number, text) => {
    const { warnings, refusedByGel } = await loadProject(tempFolder({ "gel.toml": text }).root);
    expect([warnings, refusedByGel.length]).toEqual([[], text.includes("[watch.files]") ? 1 : 0]);
  },
);

test.each([
  ["js", "any client"],
  ["ts", "gel-watch/client"],
])("the feed page's %s example, for %s, starts a rule and prints its output", async (language) => {
  const folder = project({ rules: [{ name: "queries", files: ["f"], script: "echo generated" }] });
  const [example] = blocks("docs/feed.md", language);
  folder.write(
    `example.${language}`,
    example.replace("gel-watch/client", join(CHECKOUT, "packages/events/src/client.ts")),
  );
  const client = launch(folder, [`example.${language}`, (await serving(folder)).ready.feed], { command: ["bun"] });
  await client.printed("ok");
  expect(client.stdout).toBe("generated\nqueries: ok\n");
});

test("every key, flag and notice code is on its page", () => {
  const flagsOf = (command) => [
    ...command.options.map(({ long, short }) => long ?? short),
    ...command.commands.flatMap(flagsOf),
  ];
  expect(unmentioned("docs/manifest.md", Object.keys({ ...RULE_FIELDS, ...SETTING_FIELDS }))).toEqual([]);
  expect(unmentioned("docs/commands.md", [...new Set(flagsOf(createProgram(() => {})))])).toEqual([]);
  expect(unmentioned("docs/events.md", NOTICE_CODES)).toEqual([]);
});

test("every link leads somewhere, and the README lists every page", () => {
  const anchors = (page) =>
    [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, "")
        .replaceAll(" ", "-"),
    );
  const broken = PAGES.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https:)([^)#]*)#?([^)]*)\)/g)].flatMap(([link, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      return existsSync(join(CHECKOUT, target)) && (!anchor || anchors(target).includes(anchor))
        ? []
        : `${page} ${link}`;
    }),
  );
  expect([broken, PAGES.slice(1).filter((page) => !read("README.md").includes(`(${page})`))]).toEqual([[], []]);
});
