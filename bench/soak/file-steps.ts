import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import * as fc from "fast-check";

/** What to do, to which file or folder, and where to move it. */
export type FileStep = [action: string, path: string, other: string];

/** Random steps on a few names under each of these folders, so that they often meet. */
export function fileSteps(folders: string[], extensions: string[]): fc.Arbitrary<FileStep> {
  const name = fc.constantFrom("a", "b", "c");
  const folder = (least: number): fc.Arbitrary<string> =>
    fc
      .tuple(fc.constantFrom(...folders), fc.array(name, { minLength: least, maxLength: 2 }))
      .map(([top, names]) => [top, ...names].join("/"));
  const file = fc
    .tuple(folder(0), name, fc.constantFrom(...extensions))
    .map(([top, base, end]) => `${top}/${base}.${end}`);
  return fc.oneof(
    { weight: 6, arbitrary: fc.tuple(fc.constantFrom("write", "append", "replace"), file, file) },
    { weight: 2, arbitrary: fc.tuple(fc.constantFrom("remove", "move"), file, file) },
    { weight: 2, arbitrary: fc.tuple(fc.constantFrom("remove", "move"), folder(1), folder(1)) },
  );
}

/** Returns whether it could be done: a random step may name what is not there. */
export function perform([action, path, other]: FileStep, text: string): boolean {
  if ((action === "remove" || action === "move") && !existsSync(path)) return false;
  const goesDeeper = other.startsWith(path) || other.split("/").length > path.split("/").length;
  if (action === "move" && (goesDeeper || (existsSync(other) && !/\.\w+$/.test(other)))) return false;
  if (action !== "remove") mkdirSync(dirname(action === "move" ? other : path), { recursive: true });
  if (action === "remove") rmSync(path, { recursive: true });
  else if (action === "move") renameSync(path, other);
  else if (action === "append") appendFileSync(path, text);
  else writeFileSync(action === "write" ? path : `${path}.new`, text);
  if (action === "replace") renameSync(`${path}.new`, path);
  return true;
}

export function linesOf(path: string): string[] {
  return existsSync(path) ? readFileSync(path, "utf8").split("\n").filter(Boolean) : [];
}

/** The script that lists a folder's files, and what it has to print for the disk as it now is. */
export function listingScript(folder: string, extension: string): string {
  return `grep -r --include='*.${extension}' '' ${folder}`;
}

export function trueListing(root: string, folder: string, extension: string): string[] {
  return readdirSync(`${root}/${folder}`, { recursive: true, encoding: "utf8" })
    .filter((path) => path.endsWith(`.${extension}`))
    .flatMap((path) => linesOf(`${root}/${folder}/${path}`).map((line) => `${folder}/${path}:${line}`));
}

/** How a listing differs from the true one. */
export function differences(listed: string[], truth: string[]): string[] {
  return [...new Set(truth).symmetricDifference(new Set(listed))].map(
    (line) => `${truth.includes(line) ? "lacks" : "still has"} ${line}`,
  );
}
