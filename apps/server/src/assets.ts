import { join } from "node:path";

/**
 * Bundles the dashboard from its source, as a checkout or an install from git has to. The build replaces this
 * module with its result.
 */
export async function dashboardAssets(): Promise<{ script: string; style: string }> {
  const folder = join(import.meta.dir, "../dashboard");
  const { outputs } = await Bun.build({
    entrypoints: [join(folder, "main.tsx"), join(folder, "style.css")],
    target: "browser",
    minify: true,
    // Inside node_modules the bundler passes over our tsconfig's paths, which the runtime follows.
    plugins: [
      {
        name: "workspace",
        setup: (build) =>
          void build.onResolve({ filter: /^@gel-watch\// }, ({ path }) => ({
            path: Bun.resolveSync(path, import.meta.dir),
          })),
      },
    ],
    jsx: { runtime: "automatic", importSource: "preact", development: false },
  });
  const text = async (ending: string): Promise<string> =>
    outputs.find(({ path }) => path.endsWith(ending))?.text() ?? "";
  return { script: await text(".js"), style: await text(".css") };
}
