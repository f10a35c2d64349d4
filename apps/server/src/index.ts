/**
 * A running watcher, and the ways to reach it. `watch-project.ts` builds one. Its owner asks it on a socket (`socket/`), and
 * under `--serve` programs and the dashboard do so over HTTP (`serve.ts`). Both follow its events through the feed (`feed.ts`).
 */

export { findFeed } from "./feed-file.ts";
export { askAll, joinAnswers } from "./socket/ask-all.ts";
export type { RunningWatcher } from "./socket/client.ts";
export { ask, findWatchers, follow } from "./socket/client.ts";
export type { Answer } from "./socket/protocol.ts";
export { watchProject } from "./watch-project.ts";
