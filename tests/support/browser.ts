import { chromium } from "playwright-core";
import { afterTest } from "./cleanup.ts";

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

/** A page at this address. `complaints` gathers its errors, dialogs and requests for anything else. */
export async function openPage(url, options = {}) {
  const executablePath = Bun.which(CHROMIUM);
  if (!executablePath) throw new Error("this test needs Chromium: install it, or set CHROMIUM to its path");
  const browser = await chromium.launch({ executablePath, args: ARGS });
  afterTest(() => browser.close());
  const page = await browser.newPage(options);
  const complaints = [];
  page.on("pageerror", (error) => complaints.push(`${error}`));
  page.on("dialog", (dialog) => complaints.push(dialog.message()) && dialog.dismiss());
  page.on("console", (message) => /Content Security/.test(message.text()) && complaints.push(message.text()));
  page.on("request", (request) => new URL(request.url()).host !== new URL(url).host && complaints.push(request.url()));
  await page.goto(url);
  return Object.assign(page, { complaints });
}
