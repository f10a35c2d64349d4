/**
 * Folders in, changed files out.
 *
 * An event from the system only says where to look. What changed is decided by looking: each wanted file has a stamp
 * (inode, size and times), and a file whose stamp differs has changed. So `fs.watch`, polling and the rescan after lost
 * events are one code path. `watcher.ts` decides when to look, `tree.ts` looks, and `change-detector.ts` compares.
 *
 * The events come from a back end: a watch for each folder on Linux (`native.ts`), one for the whole project on macOS and
 * Windows (`recursive.ts`), or a timer (`polling.ts`).
 */
export type { FileChange, Trouble } from "./change.ts";
export { listFiles, listFolders } from "./list.ts";
export { isFolder } from "./names.ts";
export { mayHaveLostFiles } from "./new-folder.ts";
export type { Stamp } from "./stamp.ts";
export { addDigest, isOlderThan, readStamp, sameBytes, UNKNOWN, wasWritten } from "./stamp.ts";
export { Watcher } from "./watcher.ts";
