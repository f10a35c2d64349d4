/** Bundles the command and its worker into `dist`, here or in the folder given. `bun pm pack` runs this. */
import { rmSync } from "node:fs";
import { join } from "node:path";
import { prebuiltDashboard } from "./prebuilt-dashboard.ts";

const root = join(import.meta.dir, "..");
const outdir = join(process.argv[2] ?? root, "dist");

rmSync(outdir, { recursive: true, force: true });
await Bun.build({
  entrypoints: [join(root, "apps/cli/src/main.ts"), join(root, "packages/runner/src/worker.ts")],
  outdir,
  target: "bun",
  naming: { entry: "[name].js", chunk: "[name]-[hash].js" },
  splitting: true,
  minify: { syntax: true, whitespace: true },
  plugins: [prebuiltDashboard],
});
await Bun.build({ entrypoints: [join(root, "packages/events/src/client.ts")], outdir, target: "browser" });
