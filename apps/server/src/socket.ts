/**
 * The socket on which every watcher answers its owner: `status`, `wait` and `tail` use it. It is an entry file of its
 * own, so that a watcher without `--serve` loads nothing of the HTTP server.
 */
export { Feed } from "./feed.ts";
export { ask, findWatchers, follow, type RunningWatcher, WatcherLost } from "./socket/client.ts";
export { openSocket } from "./socket/listener.ts";
export type { Answer, Question } from "./socket/protocol.ts";
