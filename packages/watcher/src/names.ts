import { type Dirent, lstatSync, readdirSync, statSync } from "node:fs";
import { sep } from "node:path";
import { attempt } from "@gel-watch/files";

/** What a decoder leaves in place of bytes that are not UTF-8. */
export const REPLACEMENT = "\ufffd";

/** Such a name is kept with each high byte as a lone surrogate, which no valid name can hold. */
const ESCAPED = /([\udc80-\udcff])/u;

export interface FolderEntry {
  name: string;
  isFile(): boolean;
  isDirectory(): boolean;
  isSymbolicLink(): boolean;
}

export function inFolder(folder: string, name: string): string {
  return folder.endsWith(sep) ? folder + name : folder + sep + name;
}

/** The same for two names that the usual file systems of macOS and Windows take for one. */
export function foldCase(name: string): string {
  return name.normalize().toLowerCase();
}

export function isEscaped(path: string): boolean {
  return !path.isWellFormed() && ESCAPED.test(path);
}

/** A path in the form that the file system takes. */
export function onDisk(path: string): string | Buffer {
  if (!isEscaped(path)) return path;
  const parts = path.split(ESCAPED);
  return Buffer.concat(parts.map((part, at) => Buffer.from(at % 2 ? Buffer.of(part.charCodeAt(0) & 0xff) : part)));
}

/** Whether a path leads to a folder, through any symlinks. */
export function isFolder(path: string): boolean {
  return attempt(() => statSync(onDisk(path)).isDirectory()) ?? false;
}

/** `undefined` if nothing is there. */
export function inodeOf(path: string): number | undefined {
  try {
    return statSync(onDisk(path)).ino;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EACCES" ? 0 : undefined;
  }
}

/** A folder's entries, with no name lost to decoding. */
export function listFolder(path: string): FolderEntry[] {
  const entries: Dirent[] = readdirSync(onDisk(path), { withFileTypes: true });
  if (!entries.some(({ name }) => name.includes(REPLACEMENT))) return entries;
  return readdirSync(onDisk(path), { encoding: "buffer" }).flatMap((bytes) => {
    const name = decode(bytes);
    const stats = lstatSync(onDisk(`${path}/${name}`), { throwIfNoEntry: false });
    return stats ? [Object.assign(stats, { name })] : [];
  });
}

function decode(bytes: Buffer): string {
  const text = bytes.toString();
  if (Buffer.from(text).equals(bytes)) return text;
  return String.fromCharCode(...[...bytes].map((byte) => (byte < 0x80 ? byte : 0xdc00 + byte)));
}
