import { dirname, join } from "node:path";
import { UserError } from "@gel-watch/config";

/** `gel` from PATH, else from the nearest `node_modules/.bin` that has it. */
export function findGel(root: string): string {
  const onPath = Bun.which("gel");
  if (onPath) return onPath;
  for (let folder = root; ; folder = dirname(folder)) {
    const local = Bun.which("gel", { PATH: join(folder, "node_modules", ".bin") });
    if (local) return local;
    if (dirname(folder) === folder) break;
  }
  const message = "the gel command was not found on PATH or in node_modules/.bin";
  throw new UserError([{ message, remedy: "Install it with `bun add gel` or `npm install gel`." }]);
}
