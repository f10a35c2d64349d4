import { lstatSync } from "node:fs";
import { inFolder, listFolder, onDisk } from "./names.ts";

/*
 * A new folder is watched a moment after it appears. A file that comes and goes in that moment sends no event, though a
 * running script may have read it. These two functions say when that may have happened.
 */

/**
 * Whether a folder was changed later than everything that it holds, which a removal leaves behind. So a script's own
 * output folder does not count, and one that is empty or gone does.
 */
export function mayHaveLostFiles(folder: string): boolean {
  try {
    const changedAt = (path: string): number => lstatSync(onDisk(path)).ctimeMs;
    const folderChangedAt = changedAt(folder);
    return listFolder(folder).every(({ name }) => changedAt(inFolder(folder, name)) < folderChangedAt);
  } catch {
    return true;
  }
}

/** Events do not say whether a name that is gone was a folder. One with a dot is taken for a file. */
export function couldBeFolder(name: string): boolean {
  return !name.includes(".");
}
