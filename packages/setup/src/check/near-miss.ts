import { posix } from "node:path";
import type { Glob } from "@gel-watch/config";
import { compileGlob, GlobCursor } from "@gel-watch/config";
import { attempt } from "@gel-watch/files";
import { quote } from "@gel-watch/problems";

/** Whether any of these globs, taken as inclusions, matches a path. It remembers folders, so keep it for many paths. */
export function coverage(globs: readonly Glob[], skipping = false): (path: string) => boolean {
  const included = globs.map((glob) => ({ ...glob, exclude: false }));
  const folders = new Map<string, GlobCursor<true> | undefined>([
    [".", GlobCursor.atRoot([[true, included]], skipping)],
  ]);
  const cursorIn = (folder: string): GlobCursor<true> | undefined =>
    folders.getOrInsertComputed(folder, () => cursorIn(posix.dirname(folder))?.enter(posix.basename(folder)));
  return (path) => (cursorIn(posix.dirname(path))?.match(posix.basename(path)).length ?? 0) > 0;
}

/** The same glob with a `**` before its last name, so that it also matches in the folders below. */
export function deeperGlob(source: string): string {
  const deeper = source.replace(/[^/]*$/, "**/$&").replace("**/**", "**");
  return tryGlob(deeper) && !source.endsWith("/") ? deeper : source;
}

export function tryGlob(source: string): Glob | undefined {
  return attempt(() => compileGlob(source, { roots: [] }));
}

/** What was probably meant by a glob that misses these paths, with the path that shows it. */
export function nearMiss({ source }: Glob, paths: string[]): { path: string; hint: string } | undefined {
  const plain = source.replace(/^\.\//, "");
  const [deeper, anywhere] = [deeperGlob(plain), `**/${plain}`];
  const [literal, slashed] = [plain.replace(/[[\]]/g, "\\$&"), plain.replaceAll("\\", "/")];
  const guesses = [
    { glob: deeper, hint: `* does not cross folders, so use **: ${quote(deeper)}` },
    { glob: anywhere, hint: `a glob starts at the project's root, so use **: ${quote(anywhere)}` },
    { glob: plain.toLowerCase(), hint: "letter case matters", anyCase: true },
    { glob: literal, hint: `[…] is a set of characters; for the brackets themselves, write '${literal}'` },
    { glob: slashed, hint: `folders are separated by /: ${quote(slashed)}` },
  ];
  for (const { glob, hint, anyCase } of guesses) {
    const isCovered = coverage([tryGlob(glob) ?? []].flat());
    const path = paths.find((item) => isCovered(anyCase ? item.toLowerCase() : item));
    if (path !== undefined) return { path, hint };
  }
  return undefined;
}
