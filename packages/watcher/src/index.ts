export type { Change, Content, Trouble } from "./change.ts";
export { listFiles } from "./list.ts";
export { onDisk } from "./names.ts";
export { Watcher } from "./watcher.ts";
