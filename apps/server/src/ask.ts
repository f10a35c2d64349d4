/** The client's side of a watcher's socket, for `status`, `wait` and `tail`. It loads nothing of the watcher's side. */
export { ask, findWatchers, follow, type RunningWatcher } from "./socket/client.ts";
export type { Answer, Question } from "./socket/protocol.ts";
