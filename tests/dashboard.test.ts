import { expect } from "bun:test";
import {
  attention,
  button,
  CHROMIUM,
  cardWith,
  logged,
  openPage,
  rowOf,
  shareBrowser,
  titled,
} from "./support/browser.ts";
import { project } from "./support/command.ts";
import { serving } from "./support/feed.ts";
import { GATE } from "./support/folder.ts";
import { gelProject } from "./support/gel.ts";
import { testWith } from "./support/needs.ts";
import { terminal } from "./support/tmux.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();
shareBrowser();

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
      files: { "dbschema/default.gel": "long".repeat(60) },
    });
    const watcher = await serving(folder, ["--migrate"]);
    const page = await openPage(watcher.url("/"), { viewport: { width: 360, height: 740 }, colorScheme: "dark" });
    await page.getByText("exit status 3").first().waitFor();
    await titled(page, "Schema error");
    expect(await page.getByRole("region", { name: "Needs attention" }).innerText()).toMatch(
      /^Schema error\s+Output\s+dbschema\/default.gel:1:1: Unexpected .long/,
    );
    expect(
      await page.evaluate(() => [
        document.documentElement.scrollWidth,
        getComputedStyle(document.body).backgroundColor,
      ]),
    ).toEqual([360, "rgb(15, 17, 21)"]);

    await button(page, "Show the output of migrate").click();
    await logged(page, "dbschema/default.gel:1:1: Unexpected");

    folder.gel.set("down");
    folder.write("dbschema/default.gel", "type B;");
    await titled(page, "Database unreachable");
    folder.gel.unset("down");
    await titled(page, "rule failed");

    await watcher.stop("SIGKILL");
    await page.getByRole("alert").getByText("Disconnected").waitFor();
    const stranger = await serving(project({}), ["--port", watcher.port]);
    await page.getByRole("alert").getByText("another project's").waitFor();
    await stranger.stop();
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
  const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Download").click()]);
  expect(
    await Bun.file(await download.path())
      .slice(0, 80)
      .text(),
  ).toMatch(/^\(Some of .* no longer kept.*\)\nxx/);
  expect(await page.getByRole("button", { name: /^Run / }).count()).toBe(3);
});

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

    await button(page, "Show the output of types").click();
    await logged(page, "bad type");

    folder.write("src/a.c", "");
    await titled(page, "Up to date");
    await logged(page, "No output.");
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
  await rowOf(page, "mended").getByText("passed in").click();
  await page.getByRole("button", { name: "Last failure" }).click();
  await logged(page, "was broken");
});

testWith(CHROMIUM, "tmux")("frames collapse as they do on the terminal, also where their lines wrap", async () => {
  const wide = `printf "%$(stty size <&2 | cut -d' ' -f2)s wrapped\\n" $i`;
  const script = `echo kept; for i in 1 2 3; do printf '⠙\\033[1G\\033[0K'; ${wide}; printf '\\033[2A\\033[J'; done; echo last`;
  const tty = await terminal(project({ rules: [{ files: ["f"], script, "run-on-start": true }] }));
  tty.enter("gel-watch --serve --port 0");
  const page = await openPage((await tty.shows("✓")).match(/http:\S+/)[0]);
  await titled(page, "Up to date");
  await logged(page, "last");
  expect([await page.getByRole("log").textContent(), page.complaints]).toEqual(["kept\nlast\n", []]);
});

testWith(CHROMIUM)("search goes through every run's output, and a run can be copied and downloaded", async () => {
  const rules = [
    { name: "one", files: ["f"], script: "echo 'a.b first'; seq 30000; printf 'A\\033[31m.b\\033[0m second\\naxb\\n'" },
    { name: "two/2", files: ["f"], script: "printf '1%%\\r\\033[32ma.b\\033[0m <third>\\n'" },
  ];
  const watcher = await serving(project({ rules, files: { f: "" } }), ["--run-on-start", "--serial"]);
  await watcher.finished(1, "marker");
  const page = await openPage(watcher.url("/"), { permissions: ["clipboard-read", "clipboard-write"] });
  await titled(page, "Up to date");
  const isAt = async (count, line) => {
    await page.getByLabel("Matches").getByText(count, { exact: true }).waitFor();
    const visibleLine = (mark) => {
      const [{ top, bottom }, pane] = [mark, mark.closest(".lines")].map((box) => box.getBoundingClientRect());
      return top >= pane.top && bottom <= pane.bottom && mark.closest("pre").textContent;
    };
    await until(async () =>
      (await page.locator("mark[aria-current=true]").first().evaluate(visibleLine))?.includes?.(line),
    );
  };
  await page.keyboard.type("/a.b");
  await isAt("3 of 3", "<third>");
  await page.keyboard.press("Enter");
  await isAt("1 of 3", "a.b first");
  await page.getByRole("button", { name: "Next match" }).click();
  await isAt("2 of 3", "A.b second");
  expect((await page.locator("mark[aria-current=true]").allTextContents()).join("")).toBe("A.b");
  for (const _step of [1, 2]) await page.getByRole("button", { name: "Previous match" }).click();
  await isAt("3 of 3", "<third>");

  await page.getByRole("button", { name: "Copy" }).click();
  await page.getByRole("button", { name: "Copied" }).waitFor();
  expect(await page.evaluate(() => navigator.clipboard.readText())).toBe("a.b <third>\n");
  const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("Download").click()]);
  expect([download.suggestedFilename(), await Bun.file(await download.path()).text()]).toEqual([
    "two-2-2.log",
    "a.b <third>\n",
  ]);
  await page.getByLabel("Search all output").fill("(nowhere");
  await page.getByText("No match").waitFor();
  expect(page.complaints).toEqual([]);
});

testWith(CHROMIUM)(
  "thirty rules fit a laptop and a phone, and each is run, restarted and stopped by keyboard",
  async () => {
    const rules = Array.from({ length: 29 }, (_, n) => ({
      name: `r${n}`,
      files: ["f"],
      script:
        n === 0 ? "echo broken; exit 1" : `echo r${n} >>../runs; echo "r${n} run $(wc -l <../runs)"; exec sleep 600`,
    }));
    const watcher = await serving(project({ rules, files: { f: "" } }));
    const page = await openPage(watcher.url("/"), { viewport: { width: 1400, height: 850 } });
    const last = await page.getByRole("button", { name: "Run marker" }).boundingBox();
    expect(last.y + last.height).toBeLessThan(835);

    for (const key of ["Tab", "Tab", "Enter"]) await page.keyboard.press(key);
    await logged(page, "broken");
    await titled(page, "r0 failed");
    for (const key of ["ArrowUp", "ArrowUp"]) await page.keyboard.press(key);
    await page.getByText("r28 has not run yet").waitFor();
    await page.keyboard.press("r");
    await logged(page, "r28 run 1");
    await page.getByRole("button", { name: "Restart r28" }).press("Enter");
    await logged(page, "r28 run 2");
    await page.keyboard.press("s");
    expect(await watcher.finished(2, "r28")).toMatchObject({ status: "cancelled" });
    await page.getByRole("region", { name: "Output" }).getByText("stopped after").waitFor();

    await page.setViewportSize({ width: 360, height: 640 });
    await page.getByRole("button", { name: "Run r14" }).click();
    await logged(page, "r14 run 3");
    const log = await page.getByRole("log").boundingBox();
    expect([log.y < 640, await page.evaluate(() => document.documentElement.scrollWidth)]).toEqual([true, 360]);
  },
);

testWith(CHROMIUM, "tmux")("nothing is green after Ctrl-Z, and the page catches up after fg", async () => {
  const folder = project({ rules: [{ files: ["f"], script: "! grep bad f", "run-on-start": true }], files: { f: "" } });
  const tty = await terminal(folder, { columns: 200 });
  tty.enter("gel-watch --serve --port 0");
  const page = await openPage((await tty.shows("✓")).match(/http:\S+/)[0]);
  const greens = () =>
    page.$$eval(
      ".mark",
      (marks) => marks.filter((mark) => getComputedStyle(mark).stroke === "rgb(21, 122, 65)").length,
    );
  await titled(page, "Up to date");
  expect(await greens()).toBe(4);

  tty.press("C-z");
  await tty.shows("Stopped");
  folder.write("f", "bad");
  await page.getByRole("alert").getByText("does not answer").waitFor();
  expect([await page.title(), await greens()]).toEqual(["○ Disconnected · project", 0]);
  tty.enter("fg");
  await titled(page, "rule failed");
  expect(page.complaints).toEqual([]);
});

testWith(CHROMIUM)("cards that do not fit are counted, and a notice goes when it is no longer true", async () => {
  const failing = ["a", "b", "c", "d", "e"].map((name) => ({
    name,
    files: ["f"],
    script: "seq 9 | sed 's/.*/f.c:&:1: bad/'; exit 1",
    "run-on-start": true,
  }));
  const unmatched = ["early", "edited"].map((name) => ({ name, files: [`${name}/*`] }));
  const folder = project({ rules: [...failing, ...unmatched], files: { f: "", "f.c": "" } });
  const page = await openPage((await serving(folder)).url("/"), { viewport: { width: 1280, height: 800 } });
  await titled(page, "5 failed");
  await page.getByRole("button", { name: "Show all 7 cards" }).click();
  await until(() => page.locator(".clip").evaluate((box) => box.scrollHeight === box.clientHeight));
  await button(page, "Show 5 more").first().click();
  await attention(page).getByText("f.c:9:1: bad").waitFor();
  await button(page, "Show less").press("Enter");
  await page.locator(":focus").getByText("Show all 7 cards").waitFor();

  const notice = cardWith(page, "early matches no file yet");
  expect(await notice.innerText()).not.toContain("`");
  expect(await notice.locator("code").innerText()).toBe("gel-watch explain FILE");
  folder.write("early/file");
  await notice.waitFor({ state: "detached" });
  expect(await cardWith(page, "edited matches no file yet").count()).toBe(1);
  folder.write("gel.toml", folder.read("gel.toml").replace("edited/*", "f"));
  await cardWith(page, "matches no file yet").waitFor({ state: "detached" });
});

testWith(CHROMIUM)("white and black text can be read in both themes", async () => {
  const codes = ["97", "38;5;231", "38;2;255;255;255", "38;2;0;0;0", "48;5;231", "48;5;16", "37;48;5;231", "7"];
  const script = codes.map((code) => `printf '\\033[${code}m${code}\\033[0m\\n'`).join("; ");
  const folder = project({ rules: [{ files: ["f"], script, "run-on-start": true }] });
  const page = await openPage((await serving(folder)).url("/"));
  await titled(page, "Up to date");
  const hardToRead = (spans) => {
    const canvas = new OffscreenCanvas(1, 1).getContext("2d");
    const brightness = (...layers) => {
      for (const fillStyle of layers) Object.assign(canvas, { fillStyle }).fillRect(0, 0, 1, 1);
      return canvas.getImageData(0, 0, 1, 1).data[1];
    };
    const pane = getComputedStyle(document.querySelector(".output")).backgroundColor;
    const contrast = ({ color, backgroundColor }) => Math.abs(brightness(color) - brightness(pane, backgroundColor));
    return [
      spans.length,
      spans.filter((span) => contrast(getComputedStyle(span)) < 100).map((span) => span.textContent),
    ];
  };
  for (const colorScheme of ["light", "dark"]) {
    await page.emulateMedia({ colorScheme });
    expect(await page.$$eval(".lines span", hardToRead)).toEqual([codes.length, []]);
  }
});
