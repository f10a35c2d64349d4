import { expect } from "bun:test";
import { CHROMIUM, openPage } from "./support/browser.ts";
import { project } from "./support/command.ts";
import { serving } from "./support/feed.ts";
import { GATE } from "./support/folder.ts";
import { gelProject } from "./support/gel.ts";
import { testWith } from "./support/needs.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

const titled = (page, words) => until(async () => (await page.title()).includes(words));
const logged = (page, text) => page.getByRole("log").getByText(text).first().waitFor();

testWith(CHROMIUM)(
  "a save appears live, the buttons start and stop a run by keyboard, and markup stays text",
  async () => {
    const markup = "<script>alert(1)<\u2044script><img src=x onerror=alert(2)>";
    const script = `cat in/*; printf '\\033[31mred\\033[0m\\n10%%\\r50%%'; ${GATE}; printf '\\r100%%\\n'`;
    const folder = project({ rules: [{ name: markup, files: ["in/*"], script }] });
    const watcher = await serving(folder);
    const page = await openPage(watcher.url("/"));
    await titled(page, "Watching · project");

    folder.write(`in/${markup}`, "<script>alert(3)</script>\n");
    await logged(page, "50%");
    await titled(page, `${markup} running`);
    await folder.openGate();
    await titled(page, "Up to date");
    expect((await page.getByRole("log").innerText()).trim()).toBe("<script>alert(3)</script>\nred\n100%");
    expect(
      await page
        .getByRole("log")
        .getByText("red", { exact: true })
        .evaluate((span) => getComputedStyle(span).color),
    ).toBe("rgb(198, 42, 48)");
    expect(await page.getByRole("region", { name: "Timeline" }).innerText()).toContain(`in/${markup} changed`);

    await page.getByRole("button", { name: `Run ${markup}` }).press("Enter");
    expect(await watcher.started(2, markup)).toMatchObject({ cause: "manual" });
    await page.getByRole("button", { name: `Stop ${markup}` }).press("Space");
    expect(await watcher.finished(2, markup)).toMatchObject({ status: "cancelled" });
    await page.keyboard.press("j");
    await logged(page, "100%");
    expect([page.complaints, await page.locator("#app script, #app img").count()]).toEqual([[], 0]);
  },
);

testWith(CHROMIUM)(
  "a schema error comes first, fits a phone, and the page tells of a lost watcher and finds the next",
  async () => {
    const folder = gelProject({
      rules: [{ files: ["f"], script: "exit 3", "run-on-start": true }],
      files: { "dbschema/default.gel": `ERROR ${"long".repeat(60)}` },
    });
    const watcher = await serving(folder, ["--migrate"]);
    const page = await openPage(watcher.url("/"), { viewport: { width: 360, height: 740 }, colorScheme: "dark" });
    await page.getByText("exit status 3").first().waitFor();
    await titled(page, "Schema error");
    expect(await page.getByRole("region", { name: "Needs attention" }).innerText()).toMatch(
      /^Schema error\sdbschema\/default.gel:1:1: long/,
    );
    expect(
      await page.evaluate(() => [
        document.documentElement.scrollWidth,
        getComputedStyle(document.body).backgroundColor,
      ]),
    ).toEqual([360, "rgb(15, 17, 21)"]);

    folder.gel.set("down");
    folder.write("dbschema/default.gel", "type B;");
    await titled(page, "Database unreachable");
    folder.gel.unset("down");
    await titled(page, "rule failed");

    await watcher.stop("SIGKILL");
    await page.getByRole("alert").getByText("Disconnected").waitFor();
    await serving(folder, ["--port", watcher.port]);
    await page.getByRole("alert").waitFor({ state: "detached" });
    await titled(page, "rule failed");
    expect([await page.getByRole("alert").count(), page.complaints]).toEqual([0, []]);
  },
);

testWith(CHROMIUM)(
  "after 100,000 coloured lines it holds few elements, follows the end, and stays put when scrolled up",
  async () => {
    const script = `seq 100000 | sed 's/.*/\\x1b[32mline\\x1b[0m &/'; ${GATE}; echo finally`;
    const folder = project({ rules: [{ files: ["f"], script, "run-on-start": true }] });
    const page = await openPage((await serving(folder)).url("/"));
    const log = page.getByRole("log");
    const fromEnd = () => log.evaluate((pane) => pane.scrollHeight - pane.scrollTop - pane.clientHeight);
    await until(async () => (await log.textContent()).includes("line 100000") && (await fromEnd()) < 2);
    await until(async () => (await log.locator("*").count()) < 1500);

    await log.press("Home");
    await page.getByRole("button", { name: "Jump to the end" }).waitFor();
    await folder.openGate();
    await titled(page, "Up to date");
    expect(await fromEnd()).toBeGreaterThan(1000);
    await page.getByRole("button", { name: "Jump to the end" }).click();
    await until(async () => (await fromEnd()) < 2);
    expect(await log.textContent()).toMatch(/^line 1\n[\s\S]*line 100000\nfinally\n$/);
  },
);

testWith(CHROMIUM)("opened after the start is no longer kept, it still has the rules and their state", async () => {
  const rules = [
    { name: "early", files: ["f"], script: "exit 1" },
    { files: ["f"], script: "head -c 9000000 /dev/zero | tr '\\0' x" },
  ];
  const watcher = await serving(project({ rules }), ["--run-on-start", "--serial"]);
  await watcher.finished();
  const page = await openPage(watcher.url("/"));
  await titled(page, "early failed · project");
  await logged(page, "no longer kept");
  expect(await page.getByRole("button", { name: /^Run / }).count()).toBe(3);
});
