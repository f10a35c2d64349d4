/* The dashboard's buttons, keys and scrolling. */
import { expect } from "bun:test";
import { attention, button, CHROMIUM, logged, openPage, rowOf, shareBrowser, titled } from "./support/browser.ts";
import { project } from "./support/command.ts";
import { serving } from "./support/feed.ts";
import { testWith } from "./support/needs.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();
shareBrowser();

const hasFocus = (locator) => until(() => locator.evaluate((element) => element === document.activeElement));

testWith(CHROMIUM)("Restart leaves a blocked rule running and says why, and a double click is one press", async () => {
  const follower = { files: ["f"], after: ["queries"], script: "echo up; exec sleep 600" };
  const rules = [
    { name: "queries", files: ["q"], script: "! grep bad q" },
    { name: "api", ...follower, service: true, "ready-pattern": "up" },
    { name: "slow", ...follower, "run-on-start": true },
    { name: "tests", ...follower, script: "true" },
  ];
  const folder = project({ rules, files: { q: "", f: "" } });
  const watcher = await serving(folder);
  const page = await openPage(watcher.url("/"));
  await rowOf(page, "api").getByText("ready", { exact: true }).waitFor();
  await button(page, "Restart slow").dblclick();
  await watcher.started(2, "slow");

  folder.write("q", "bad");
  await titled(page, "queries failed");
  expect(await attention(page).innerText()).not.toContain("under way");
  const presses = {
    "Restart api": "api will run, but is blocked until queries passes. The old copy runs until then.",
    "Restart slow": "slow will run, but is blocked by a rule that failed. The old copy runs until then.",
    "Run tests": "tests will run, but is blocked until queries passes.",
  };
  for (const [name, answer] of Object.entries(presses)) {
    await button(page, name).click();
    await page.getByText(answer, { exact: true }).waitFor();
  }
  await watcher.event("run.waiting", { name: "tests" });
  await watcher.caughtUp();
  expect(["api", "slow"].map((name) => watcher.events("run.finished", { name }).length)).toEqual([0, 1]);

  folder.write("q", "");
  await watcher.started(2, "api");
  await page.getByText("will run, but").waitFor({ state: "detached" });
  expect(page.complaints).toEqual([]);
});

testWith(CHROMIUM)("a small scroll up holds while output arrives, and the keyboard keeps its place", async () => {
  const rules = [
    { name: "quick", files: ["f"] },
    { name: "talker", files: ["f"], script: "seq 200; while sleep 0.02; do echo more; done" },
  ];
  const watcher = await serving(project({ rules, files: { f: "" } }));
  const page = await openPage(watcher.url("/"), { viewport: { width: 1280, height: 400 } });
  for (let count = 1; count <= 8; count++) {
    await button(page, "Run quick").press("Enter");
    await watcher.finished(count, "quick");
  }
  await button(page, "Run talker").press("Enter");
  await logged(page, "more");

  const log = page.getByRole("log");
  const fromEnd = () => log.evaluate((pane) => pane.scrollHeight - pane.scrollTop - pane.clientHeight);
  await log.hover();
  for (const scrollUp of [() => page.mouse.wheel(0, -4), () => log.press("ArrowUp")]) {
    await scrollUp();
    await until(async () => (await fromEnd()) > 150);
    await button(page, "Jump to the end").press("Enter");
    await hasFocus(log);
    await until(async () => (await fromEnd()) < 2);
  }

  await button(page, "Stop talker").press("Enter");
  await hasFocus(rowOf(page, "talker").locator(".row"));
  await button(page, "Follow latest").press("Enter");
  await hasFocus(log);

  const rows = page.getByRole("region", { name: "Timeline" }).getByRole("button");
  await page.keyboard.press("Tab");
  await hasFocus(rows.first());
  await page.keyboard.press("ArrowDown");
  await hasFocus(rows.nth(1));
  await log.focus();
  await page.keyboard.type("jjjjjjj");
  const isInView = (row) => row.getBoundingClientRect().bottom <= row.closest("ul").getBoundingClientRect().bottom + 1;
  await until(() => rows.nth(8).evaluate(isInView));
  expect([await rows.nth(8).getAttribute("aria-current"), page.complaints]).toEqual(["true", []]);
});
