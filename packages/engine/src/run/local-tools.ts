import { existsSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import type { PrintedError } from "@gel-watch/generators";
import { plainText } from "@gel-watch/text";

/** Every shell, in every language, sets the command's name off with a colon: "sh: 1: tsc: not found". */
const NAMES = /: (\w[\w.+-]*)(?=: |$)/gm;

/**
 * Explains a "command not found" for a tool that the project has installed. `bunx` and `npm run` put its folder on
 * PATH, so the same script passes or fails by how gel-watch was started.
 */
export function toolsNotOnPath(output: string, root: string): PrintedError[] {
  const names = new Set([...plainText(output).matchAll(NAMES)].map(([, name = ""]) => name));
  return [...names].flatMap((name) => {
    const path = Bun.which(name) ? undefined : findInstalled(name, root);
    if (path === undefined) return [];
    const remedy = `Write \`${relative(root, path)}\` or \`bunx ${name}\` in the script, or start gel-watch with bunx or npm run.`;
    return { message: `${name} is in node_modules/.bin, which is not on PATH. ${remedy}` };
  });
}

function findInstalled(name: string, folder: string): string | undefined {
  const path = join(folder, "node_modules/.bin", name);
  if (existsSync(path)) return path;
  return dirname(folder) === folder ? undefined : findInstalled(name, dirname(folder));
}
