import { posix } from "node:path";
import type { Survey } from "./survey.ts";

/** For each package manager: its lockfiles, and how it runs the generator, runs a script and adds a package. */
const MANAGERS = {
  bun: { locks: ["bun.lock", "bun.lockb"], exec: "bunx PACKAGE", run: "bun run", add: "bun add --dev PACKAGE" },
  pnpm: { locks: ["pnpm-lock.yaml"], exec: "pnpm exec generate", run: "pnpm run", add: "pnpm add --save-dev PACKAGE" },
  yarn: { locks: ["yarn.lock"], exec: "yarn run -B generate", run: "yarn run", add: "yarn add --dev PACKAGE" },
  deno: {
    locks: ["deno.lock", "deno.json", "deno.jsonc"],
    exec: "deno run --allow-all npm:PACKAGE",
    run: "deno task",
    add: "deno add --dev npm:PACKAGE",
  },
  npm: { locks: ["package-lock.json"], exec: "npx PACKAGE", run: "npm run", add: "npm install --save-dev PACKAGE" },
};

type Manager = (typeof MANAGERS)[keyof typeof MANAGERS];

/** The package manager of the package in this folder. In a monorepo it is named further up. */
export function packageManager(survey: Survey, start: string): Manager {
  for (const folder of survey.upFrom(start)) {
    const { packageManager: named } = survey.data(posix.join(folder, "package.json"));
    const [, found] =
      Object.entries(MANAGERS).find(([name]) => typeof named === "string" && named.startsWith(`${name}@`)) ??
      Object.entries(MANAGERS).find(([, { locks }]) => survey.has(...locks.map((lock) => posix.join(folder, lock)))) ??
      [];
    if (found) return found;
  }
  return MANAGERS.npm;
}
