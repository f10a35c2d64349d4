import { lstatSync, mkdirSync, readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { attempt } from "@gel-watch/files";
import { stateFolder } from "@gel-watch/state";

/** A socket's path has to fit into 104 bytes on macOS, and 108 on Linux. */
const LONGEST_PATH_BYTES = 103;

/** On Windows a watcher listens on a named pipe, to which other users cannot write. Its file is empty, and only gives the name. */
export const USES_PIPES = process.platform === "win32";

export interface SocketFile {
  path: string;
  pid: number;
}

/**
 * A socket is named by a digest of the project's path, so that path can be of any length. Its folder is in the state
 * folder, or in /tmp where that cannot be written or is too deep. TMPDIR is not used, since a git hook or an editor may
 * have another than the watcher.
 */
function placesOf(root: string): { folders: string[]; prefix: string } {
  const state = stateFolder(root);
  const folders = [join(dirname(state), "sockets")];
  if (process.getuid) folders.push(`/tmp/gel-watch-${process.getuid()}`);
  return { folders, prefix: `${basename(state)}-` };
}

/** The paths at which this process could listen, the best first. */
export function ownSocketPaths(root: string): string[] {
  const { folders, prefix } = placesOf(root);
  // Two containers that share a home can give their watchers the same pid.
  const name = `${prefix}${process.pid}-${Math.random().toString(36).slice(2, 6)}`;
  return folders.map((folder) => join(folder, name));
}

/** What to connect to, for the socket's file at this path. */
export function addressOf(path: string): string {
  return USES_PIPES ? `\\\\.\\pipe\\gel-watch-${basename(path)}` : path;
}

/** Makes the folder for a socket. Throws if the socket would not fit, or if anyone else could reach it there. */
export function prepareFolder(path: string): void {
  if (!USES_PIPES && Buffer.byteLength(temporaryName(path)) > LONGEST_PATH_BYTES)
    throw new Error("the path is too long for a socket");
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  if (!isPrivate(dirname(path))) throw new Error("the folder is not private to you");
}

/** A socket has this name until it listens. A client that found it sooner would be refused, and take it for a dead one. */
export function temporaryName(path: string): string {
  return `${path}~`;
}

/** The sockets of a project's watchers, living or dead, the oldest first. */
export function listSockets(root: string): SocketFile[] {
  const { folders, prefix } = placesOf(root);
  return folders
    .filter(isPrivate)
    .flatMap((folder) =>
      readdirSync(folder)
        .filter((name) => name.startsWith(prefix) && !name.endsWith("~"))
        .map((name) => {
          const path = join(folder, name);
          const madeAt = lstatSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
          return { path, pid: Number.parseInt(name.slice(prefix.length), 10), madeAt };
        }),
    )
    .sort((a, b) => a.madeAt - b.madeAt);
}

/** Anyone can make a folder in /tmp first, and a socket of theirs could then give false verdicts. */
function isPrivate(folder: string): boolean {
  const stats = attempt(() => lstatSync(folder));
  if (!stats?.isDirectory()) return false;
  return !process.getuid || (stats.uid === process.getuid() && (stats.mode & 0o777) === 0o700);
}
