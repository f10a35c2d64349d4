import { chmodSync, mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, isAbsolute, join } from "node:path";

/** A file name that stands for any text. */
export function fileNameFor(text: string): string {
  return Bun.CryptoHasher.hash("sha256", text, "hex").slice(0, 24);
}

/** Where gel-watch keeps what it remembers of a project. */
export function stateFolder(root: string): string {
  const { XDG_STATE_HOME: home } = process.env;
  return join(
    home && isAbsolute(home) ? home : join(process.env.HOME || require("node:os").homedir(), ".local", "state"),
    "gel-watch",
    fileNameFor(root),
  );
}

/** A reader sees the old text or the new, never a part. By default only the owner may read it. */
export function writeAtomically(path: string, data: string | Uint8Array, mode = 0o600): void {
  const temporary = `${path}.${process.pid}~`;
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  try {
    writeFileSync(temporary, data, { mode });
    chmodSync(temporary, mode);
    renameSync(temporary, path);
  } finally {
    rmSync(temporary, { force: true });
  }
}
