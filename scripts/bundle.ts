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

/** Commander's imports of Node's modules slow each start. This swaps them for Bun's own, or loads them later. */
const leanCommander: BunPlugin = {
  name: "lean-commander",
  setup(build) {
    build.onLoad({ filter: /commander[\\/]lib[\\/]/ }, async ({ path }) => ({
      contents: (await Bun.file(path).text())
        .replace(
          "const childProcess = require('node:child_process');",
          "const childProcess = { spawn: (...args) => require('node:child_process').spawn(...args) };",
        )
        .replace("const process = require('node:process');", ""),
      loader: "js",
    }));
  },
};

export const MAIN = join(CHECKOUT, "apps/cli/src/main.ts");
/** Each is an entry point of its own, beside the command's. */
export const WORKERS = ["packages/runner/src/worker.ts", "packages/watcher/src/baseline/stamper.ts"].map((path) =>
  join(CHECKOUT, path),
);

/** These run as processes of their own: the guardian after a SIGKILL, and the matcher for users' patterns. */
export const PROGRAMS = ["packages/runner/src/guardian-main.ts", "packages/engine/src/output/matcher-main.ts"].map(
  (path) => join(CHECKOUT, path),
);

/** For the package and for the standalone executable alike. */
export const SOURCES = {
  target: "bun",
  naming: "[name].js",
  plugins: [prebuiltDashboard, leanCommander],
} satisfies Partial<BuildConfig>;

/** Bytecode spares the parsing at each start, and needs CommonJS. Another Bun than the one that built it reads the text. */
export const AS_BYTECODE = {
  format: "cjs",
  bytecode: true,
  // Names stay, for the stack traces in bug reports.
  minify: { syntax: true, whitespace: true },
  // In CommonJS the bundler would write in the source's own address.
  define: { "import.meta.url": "BUNDLE_URL", "import.meta.require": "BUNDLE_REQUIRE" },
  banner: "var BUNDLE_URL = Bun.pathToFileURL(__filename).href, BUNDLE_REQUIRE = require, BUNDLE_MODULE = module;",
} satisfies Partial<BuildConfig>;
