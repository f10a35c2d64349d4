import { existsSync } from "node:fs";
import { basename, delimiter, dirname, join } from "node:path";
import { UserError } from "@gel-watch/problems";

const PACKAGE_FOLDERS = ["node_modules/.bin", ".venv/bin"];

/**
 * The user's own `gel` from PATH, else the one that Gel's client for JavaScript or Python brings along.
 *
 * `npx gel-watch` and `uv run gel-watch` put the client's first on PATH. That one is only a wrapper: it starts Node.js or
 * Python for each call, and can download a second CLI of another version.
 */
export function findGel(root: string): string {
  const onPath = (process.env.PATH ?? "").split(delimiter).filter(Boolean);
  const folders = [...onPath.filter((folder) => !holdsPackagePrograms(folder)), ...onPath.filter(holdsPackagePrograms)];
  for (let folder = root; ; folder = dirname(folder)) {
    folders.push(...PACKAGE_FOLDERS.map((name) => join(folder, name)));
    if (dirname(folder) === folder) break;
  }
  for (const folder of folders) {
    const found = Bun.which("gel", { PATH: folder });
    if (found) return found;
  }
  const message = "the gel command was not found on PATH, in node_modules/.bin or in .venv/bin";
  const remedy =
    "Install Gel's CLI, or a client that brings it along: `npm install gel`, `bun add gel` or `uv add gel`.";
  throw new UserError([{ message, remedy }]);
}

function holdsPackagePrograms(folder: string): boolean {
  const parent = dirname(folder);
  return basename(parent) === "node_modules" || existsSync(join(parent, "pyvenv.cfg"));
}
