import type { BunPlugin } from "bun";
import { dashboardAssets } from "../apps/server/src/assets.ts";

const assets = await dashboardAssets();

/** Puts the finished dashboard in place of the module that would build it at run time. */
export const prebuiltDashboard: BunPlugin = {
  name: "prebuilt-dashboard",
  setup(build) {
    build.onLoad({ filter: /server[\\/]src[\\/]assets\.ts$/ }, () => ({
      contents: `export const dashboardAssets = async () => (${JSON.stringify(assets)});`,
      loader: "js",
    }));
  },
};
