import { afterAll, beforeAll } from "bun:test";
import { chromium } from "playwright-core";
import { afterTest } from "./cleanup.ts";
import { until } from "./until.ts";

const ARGS = [
  "--disable-gpu",
  "--disable-quic",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

/** `CHROMIUM`, or the one on PATH. */
export const CHROMIUM =
  process.env.CHROMIUM ??
  ["chromium-browser", "google-chrome"].find((name) => !Bun.which("chromium") && Bun.which(name)) ??
  "chromium";

let shared = null;

function launchBrowser() {
  const executablePath = Bun.which(CHROMIUM);
  if (!executablePath) throw new Error("this test needs Chromium: install it, or set CHROMIUM to its path");
  return chromium.launch({ executablePath, args: ARGS });
}

/** Has the tests of this file use one browser. Each page still has a context of its own. */
export function shareBrowser() {
  beforeAll(() => {
    shared = {};
  });
  afterAll(async () => {
    const { browser } = shared;
    shared = null;
    await browser?.close();
  }, 120_000);
}

/** A page at this address. `complaints` gathers its errors, dialogs and requests for anything else. */
export async function openPage(url, options = {}) {
  const browser = shared?.browser?.isConnected() ? shared.browser : await launchBrowser();
  if (shared) shared.browser = browser;
  else afterTest(() => browser.close());
  const page = await browser.newPage(options);
  afterTest(() => page.close());
  const complaints = [];
  page.on("pageerror", (error) => complaints.push(`${error}`));
  page.on("dialog", (dialog) => complaints.push(dialog.message()) && dialog.dismiss());
  page.on("console", (message) => /Content Security/.test(message.text()) && complaints.push(message.text()));
  page.on("request", (request) => new URL(request.url()).host !== new URL(url).host && complaints.push(request.url()));
  await page.goto(url);
  return Object.assign(page, { complaints });
}

export const titled = (page, words) =>
  until(
    async () => (await page.title()).includes(words),
    () => `the title ${words}`,
  );
export const logged = (page, text) => page.getByRole("log").getByText(text).first().waitFor();
export const attention = (page) => page.getByRole("region", { name: "Needs attention" });
export const cardWith = (page, text) => attention(page).locator(".card").filter({ hasText: text });
export const button = (page, name) => page.getByRole("button", { name, exact: true });
export const rowOf = (page, name) =>
  page
    .getByRole("region", { name: "Rules" })
    .getByRole("listitem")
    .filter({ has: page.getByText(name, { exact: true }) });
