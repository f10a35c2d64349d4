import { chmodSync, mkdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, isAbsolute, join } from "node:path";
import { attempt } from "@gel-watch/files";

/** Stands in for a home folder that is not known. Nothing can be read or made under it, not even by root. */
const NO_HOME = "/dev/null/no-home";

/** A file name that stands for any text. */
export function fileNameFor(text: string): string {
  return Bun.CryptoHasher.hash("sha256", text, "hex").slice(0, 24);
}

/**
 * Where gel-watch keeps what it remembers of a project. It never throws, but the folder may not be usable: whoever
 * writes there catches the error, gives `stateProblem` as a notice, and goes on.
 */
export function stateFolder(root: string): string {
  const { XDG_STATE_HOME: chosen } = process.env;
  const base = chosen && isAbsolute(chosen) ? chosen : join(homeFolder(), ".local", "state");
  return join(base, "gel-watch", fileNameFor(root));
}

function homeFolder(): string {
  // A container's user often has neither HOME nor a line in /etc/passwd.
  const home = process.env.HOME || attempt(homedir);
  // A relative HOME would put the state inside whichever project gel-watch was started in.
  return home && isAbsolute(home) ? home : NO_HOME;
}

/** The text of a `state-failed` notice. `consequence` is what the user loses, as in "rules will run again". */
export function stateProblem(path: string, error: unknown, consequence: string): string {
  const { code, message } = error as NodeJS.ErrnoException;
  const elsewhere = "XDG_STATE_HOME to a folder that you can write to.";
  if (path.startsWith(NO_HOME)) return `There is no home folder to keep state in, so ${consequence}. Set ${elsewhere}`;
  const remedy = code === "ENOSPC" || code === "EDQUOT" ? "Free some space, or set" : "Set";
  return `${path} cannot be written (${code ?? message}), so ${consequence}. ${remedy} ${elsewhere}`;
}

/** A reader sees the old text or the new, never a part. Only the owner may read it. */
export function writeAtomically(path: string, data: string | Uint8Array): void {
  const temporary = `${path}.${process.pid}~`;
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  try {
    writeFileSync(temporary, data, { mode: 0o600 });
    chmodSync(temporary, 0o600);
    renameSync(temporary, path);
  } finally {
    rmSync(temporary, { force: true });
  }
}
