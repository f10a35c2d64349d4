import { expect, test } from "bun:test";
import { isLauncher } from "./launchers.ts";

test.each([
  "bunx gel-watch",
  "/usr/bin/bun x gel-watch",
  "bun run dev",
  "bun --bun run dev",
  "bun dev",
  "bun.exe --filter web dev",
  "pnpm dev",
  "node /usr/lib/node_modules/npm/bin/npm-cli.js start",
  "node /usr/local/bin/pnpm dev",
  "node --no-warnings /cache/pnpm/bin/pnpm.cjs run dev",
  "node /usr/share/yarn/bin/yarn.js dev",
  "node /app/.yarn/releases/yarn-4.9.1.cjs dev",
  "node /app/node_modules/gel-watch/apps/cli/bin/gel-watch.js --migrate",
  "node --run dev",
  "deno task dev",
])("%s is a launcher", (line) => expect(isLauncher(line.split(" "), true)).toBe(true));

test.each(["npm start", "npm run dev", "npm exec gel-watch", "npm test"])("so is npm under the title %j", (title) =>
  expect(isLauncher([title], true)).toBe(true),
);

test.each([
  "bun server.ts",
  "bun run tools/dev.ts",
  "bun test",
  "bun -e spawn()",
  "node server.js npm",
  "node npm-tools.js",
  "bash",
  "vim pnpm",
  "",
])("%j is a program in its own right", (line) => expect(isLauncher(line.split(" "), true)).toBe(false));

test("outside a package's script, `bun dev` runs a file of that name", () =>
  expect(isLauncher(["bun", "dev"], false)).toBe(false));
