import {
  chmodSync,
  chownSync,
  lstatSync,
  readFileSync,
  renameSync,
  rmSync,
  type Stats,
  truncateSync,
  writeFileSync,
} from "node:fs";

const ROTATE_AT_BYTES = 10 * 1024 * 1024;

/** Moves the log's text to `PATH.1` if so many more bytes would take it past its limit. `stats` are the log's. */
export function rotateIfFull(path: string, stats: Stats, more: number): void {
  if (stats.size === 0 || stats.size + more <= ROTATE_AT_BYTES) return;
  // A name such as /dev/stdout stands for a file that someone else has opened, and is not ours to move.
  if (/^\/(?:dev\/(?:std|fd\/)|proc\/)/.test(path)) return;
  const older = `${path}.1`;
  if (lstatSync(path).isSymbolicLink()) {
    // Renaming would move the link, and the log would no longer go where the link leads.
    rmSync(older, { force: true });
    createLike(older, stats);
    writeFileSync(older, readFileSync(path));
    truncateSync(path);
  } else {
    renameSync(path, older);
    createLike(path, stats);
  }
}

/** Makes an empty file with another's mode and owner, so that a private log stays private and its owner can write it. */
export function createLike(path: string, { mode, uid, gid }: Stats): void {
  writeFileSync(path, "", { flag: "a", mode: mode & 0o700 });
  try {
    chownSync(path, process.geteuid?.() === 0 ? uid : -1, gid);
    chmodSync(path, mode & 0o777);
  } catch {
    // We are not in its group, or the file system has no owners. Another group must not be let in, so it is ours alone.
  }
}
