const LAUNCHERS: Record<string, string> = { npm: "npx", pnpm: "pnpm", yarn: "yarn", bun: "bunx" };

/**
 * What the user has to type to start gel-watch again. Installed in a project, it is on the PATH only under the launcher
 * that started it, and each launcher leaves its name in the environment.
 */
export function ownCommand(): string {
  const { npm_config_user_agent: agent = "", UV_RUN_RECURSION_DEPTH: underUv } = process.env;
  const launcher = LAUNCHERS[agent.split("/")[0] ?? ""];
  if (launcher) return `${launcher} ${process.platform === "win32" ? "gel-watch-node" : "gel-watch"}`;
  return underUv === undefined ? "gel-watch" : "uv run gel-watch";
}
