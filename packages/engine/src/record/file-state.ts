import { lstatSync, statSync } from "node:fs";
import { digestOf, onDisk } from "@gel-watch/watcher";

/** A file as a record has it. */
export interface FileState {
  /** Its inode, size and times. While these are the same, the file need not be read again. */
  stat: string;
  digest: string;
}

/** For a file that no run is known to have dealt with. It differs from every real file, and from a missing one. */
export const UNPROVEN: FileState = { stat: "", digest: "?" };

/** A file that was written this lately could be written again with no change to its times, so its `stat` is marked. */
const RECENT_MS = 2000;
const RECENT = " recent";

/** `undefined` if there is no such file. */
export function readFileState(root: string, path: string, known: FileState | undefined): FileState | undefined {
  const file = onDisk(`${root}/${path}`);
  try {
    const stats = statSync(file);
    if (!stats.isFile()) return undefined;
    const stat = `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`;
    if (known?.stat === stat) return known;
    const digest = digestOf(file, stats) ?? Bun.CryptoHasher.hash("sha256", stat, "base64url").slice(0, 22);
    return { stat: Date.now() - stats.ctimeMs < RECENT_MS ? stat + RECENT : stat, digest };
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    return isDanglingLink(file) || (code !== "ENOENT" && code !== "ENOTDIR")
      ? { stat: "", digest: `unreadable: ${code}` }
      : undefined;
  }
}

/** Whether a file was written between two looks at it, even if only with the same bytes. */
export function wasWritten(before: FileState | undefined, after: FileState | undefined): boolean {
  return before?.digest !== after?.digest || before?.stat.replace(RECENT, "") !== after?.stat.replace(RECENT, "");
}

function isDanglingLink(file: string | Buffer): boolean {
  try {
    return lstatSync(file).isSymbolicLink();
  } catch {
    return false;
  }
}
