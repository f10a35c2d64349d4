/**
 * The socket on which every watcher answers its owner. It is an entry file of its own, so that a watcher without
 * `--serve` loads nothing of the HTTP server.
 */
export { Feed } from "./feed.ts";
export { openSocket } from "./socket/listener.ts";
