import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import { unplaced } from "@gel-watch/engine";
import type { Diagnostic } from "@gel-watch/events";
import { stagedText, unstagedFiles } from "@gel-watch/git";
import type { Stamp } from "@gel-watch/watcher";
import { readStamp, wasWritten } from "@gel-watch/watcher";
import { isSameCode } from "./same-code.ts";

export interface WrittenFiles {
  stale: Diagnostic[];
  /** These differed only as two branches' code does, and have been put back as git has them. */
  reordered: string[];
}

/** Returns a function that finds the files that scripts have written since, and that git sees as changed or new. There is none outside a repository. */
export function followWrites(root: string): (() => WrittenFiles) | undefined {
  // What was changed or new already counts only if it is written again.
  const before = unstagedFiles(root)?.map(({ path }) => [path, readStamp(resolve(root, path))] as const);
  return before && (() => findWritten(root, new Map(before)));
}

/** All are put back or none, since one file's ids have to fit the next one's. */
function findWritten(root: string, before: Map<string, Stamp | undefined>): WrittenFiles {
  const written = (unstagedFiles(root) ?? []).flatMap(({ path, isNew }) => {
    const file = resolve(root, path);
    if (before.has(path) && !wasWritten(before.get(path), readStamp(file))) return [];
    const staged = isNew || !existsSync(file) ? undefined : stagedText(root, path);
    const isSame = staged !== undefined && !staged.includes("\ufffd") && isSameCode(staged, readFileSync(file, "utf8"));
    const message = isNew ? "git does not have it" : existsSync(file) ? "git has other content" : "it was removed";
    return { path, file, message, same: isSame ? staged : undefined };
  });
  if (written.some(({ same }) => same === undefined))
    return { stale: written.map(({ path, message }) => ({ ...unplaced(message), file: path })), reordered: [] };
  for (const { file, same = "" } of written) writeFileSync(file, same);
  return { stale: [], reordered: written.map(({ path }) => path) };
}
