import { delimiter } from "node:path";

/** Gel's own CLI on `PATH`. The `gel` that comes with npm's package is passed over, since it would download one. */
export function realGel(): string | null {
  const folders = (process.env.PATH ?? "").split(delimiter).filter((folder) => !folder.includes("node_modules"));
  return Bun.which("gel", { PATH: folders.join(delimiter) });
}
