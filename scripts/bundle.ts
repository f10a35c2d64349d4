import { join } from "node:path";
import type { BuildConfig, BunPlugin } from "bun";
import { dashboardAssets } from "../apps/server/src/assets.ts";

export const CHECKOUT = join(import.meta.dir, "..");

const assets = await dashboardAssets();

/** Puts the finished dashboard in place of the module that would build it at run time. */
const prebuiltDashboard: BunPlugin = {
  name: "prebuilt-dashboard",
  setup(build) {
    build.onLoad({ filter: /server[\\/]src[\\/]assets\.ts$/ }, () => ({
      contents: `export const dashboardAssets = async () => (${JSON.stringify(assets)});`,
      loader: "js",
    }));
  },
};

export const MAIN = join(CHECKOUT, "apps/cli/src/main.ts");
/** It is an entry point of its own, beside the command's. */
export const WORKER = join(CHECKOUT, "packages/runner/src/worker.ts");

/** These run as processes of their own: the guardian after a SIGKILL, and the matcher for users' patterns. */
export const PROGRAMS = ["packages/runner/src/guardian-main.ts", "packages/engine/src/output/matcher-main.ts"].map(
  (path) => join(CHECKOUT, path),
);

/** For the package and for the standalone executable alike. */
export const BUNDLE = {
  target: "bun",
  naming: "[name].js",
  plugins: [prebuiltDashboard],
  // Bytecode spares the parsing at each start, and needs CommonJS. Another Bun than the one that built it reads the text.
  format: "cjs",
  bytecode: true,
  // Names stay, for the stack traces in bug reports.
  minify: { syntax: true, whitespace: true },
  // In CommonJS the bundler would write in the source's own address.
  define: { "import.meta.url": "BUNDLE_URL" },
  banner: "var BUNDLE_URL = Bun.pathToFileURL(__filename).href;",
} satisfies Partial<BuildConfig>;
