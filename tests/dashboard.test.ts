import { expect } from "bun:test";
import { CHROMIUM, openPage } from "./support/browser.ts";
import { project } from "./support/command.ts";
import { serving } from "./support/feed.ts";
import { GATE } from "./support/folder.ts";
import { gelProject } from "./support/gel.ts";
import { testWith } from "./support/needs.ts";
import { terminal } from "./support/tmux.ts";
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
      /^Schema error\s+Output\s+dbschema\/default.gel:1:1: long/,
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
  await page.getByRole("region", { name: "Timeline" }).getByRole("button", { name: /^rule/ }).click();
  await logged(page, "no longer kept");
  expect(await page.getByRole("button", { name: /^Run / }).count()).toBe(3);
});

const attention = (page) => page.getByRole("region", { name: "Needs attention" });
const rowOf = (page, name) =>
  page
    .getByRole("region", { name: "Rules" })
    .getByRole("listitem")
    .filter({ has: page.getByText(name, { exact: true }) });

testWith(CHROMIUM)(
  "a rule's errors have their place, what it blocks says so, and a service is ready or not",
  async () => {
    const rules = [
      { name: "types", files: ["src/*"], script: "! grep bad src/a.c" },
      { name: "bundle", files: ["src/*"], after: ["types"] },
      { name: "api", files: ["f"], script: `${GATE}; echo up; sleep 600`, service: true, "ready-pattern": "up" },
    ];
    const folder = project({ rules, files: { "src/a.c": "" } });
    const page = await openPage((await serving(folder)).url("/"));
    await rowOf(page, "api").getByText("not ready").waitFor();
    await folder.openGate();
    await rowOf(page, "api").getByText("ready", { exact: true }).waitFor();
    await titled(page, "Up to date");

    folder.write("src/a.c", "src/a.c:3:7: bad type\n");
    await titled(page, "✗ types failed");
    await attention(page).getByText("src/a.c:3:7: bad type").waitFor();
    expect(await attention(page).innerText()).toMatch(/^types\sfailed with[\s\S]*bundle\sblocked until types passes/);

    folder.write("src/a.c", "");
    await titled(page, "Up to date");
    await attention(page).getByText("types").first().waitFor({ state: "detached" });
    expect(page.complaints).toEqual([]);
  },
);

testWith(CHROMIUM)("it shows a rule becoming due, and no longer due, though no event tells of either", async () => {
  const rules = [{ files: ["f"], "debounce-delay": 1500, "skip-unchanged": true, "run-on-start": true }];
  const folder = project({ rules, files: { f: "same" } });
  const watcher = await serving(folder);
  const page = await openPage(watcher.url("/"));
  await titled(page, "Up to date");
  const { seq } = await watcher.finished();
  folder.write("f", "same");
  await titled(page, "rule due");
  await titled(page, "Up to date");
  expect(watcher.events().at(-1).seq).toBe(seq);
});

testWith(CHROMIUM, "tmux")("a pause hides no failure", async () => {
  const folder = project({ rules: [{ files: ["f"], script: "exit 3", "run-on-start": true }] });
  const tty = await terminal(folder, { columns: 200 });
  tty.enter("gel-watch --serve --port 0");
  const page = await openPage((await tty.shows("failed: rule")).match(/http:\S+/)[0]);
  tty.press("p");
  await titled(page, "✗ Paused · rule failed");
  folder.write("f");
  await rowOf(page, "rule").getByText("held: paused").waitFor();
  expect(await page.title()).toStartWith("✗ Paused · rule failed");
  expect(await attention(page).innerText()).toContain("exit status 3");
});

testWith(CHROMIUM)("a last failure opens with its output, however much has been printed since", async () => {
  const rules = [
    { name: "broken", files: ["a"], script: "echo still broken; exit 1" },
    { name: "mended", files: ["b"], script: "test -e b || { echo was broken; exit 1; }" },
    { files: ["f"], script: "head -c 9000000 /dev/zero | tr '\\0' x" },
  ];
  const folder = project({ rules });
  const watcher = await serving(folder, ["--run-on-start", "--serial"]);
  await watcher.finished();
  folder.write("b");
  await watcher.finished(2, "mended");
  const page = await openPage(watcher.url("/"));
  await logged(page, "still broken");
  await page.getByRole("button", { name: "Last failure of mended" }).click();
  await logged(page, "was broken");
});
