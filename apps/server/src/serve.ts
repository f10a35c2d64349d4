import type { Runs, WatchSession } from "@gel-watch/engine";
import type { EventStream, UndoState } from "@gel-watch/events";
import { attempt } from "@gel-watch/files";
import { stateProblem } from "@gel-watch/state";
import { isLoopback } from "./access.ts";
import type { FeedHub } from "./feed.ts";
import { feedFilePath, ownListing, readFeedFile, writeFeedFile } from "./feed-file.ts";
import { listen } from "./listen.ts";
import { createRoutes } from "./routes.ts";
import { websocketHandler } from "./websockets.ts";

const ANY_ADDRESS: Record<string, string> = { "0.0.0.0": "127.0.0.1", "[::]": "[::1]" };

export interface ServeOptions {
  root: string;
  events: EventStream;
  session: WatchSession;
  feed: FeedHub;
  port: number | undefined;
  host: string | undefined;
  allowedOrigins: string[];
  runs: Runs;
  undoState(): UndoState | undefined;
}

export interface FeedServer {
  token: string;
  /** Both with the token. */
  feed: string;
  dashboard: string;
  /** Call after the feed has closed its clients. */
  close(): Promise<void>;
}

/** Serves the feed, the API and the dashboard over HTTP, or throws a `UserError`. Call it before the first event. */
export function serve(options: ServeOptions): FeedServer {
  const { root, events, port, allowedOrigins } = options;
  const hostname = (options.host ?? "127.0.0.1").toLowerCase().replace(/^\[(.*)\]$/, "$1");
  const host = hostname.includes(":") ? `[${hostname}]` : hostname;
  const feedFile = readFeedFile(root);
  const token = process.env.GEL_WATCH_TOKEN || feedFile.token;
  const fetch = createRoutes({ ...options, token }, { token, host, allowedOrigins });
  const websocket = websocketHandler({ ...options, token });
  const server = listen({ host, port, previous: feedFile.port }, (port) =>
    Bun.serve({
      hostname,
      port,
      fetch,
      websocket,
      development: false,
      reusePort: false,
      maxRequestBodySize: 4096,
    }),
  );
  const address = (scheme: string, path: string): string =>
    `${scheme}://${ANY_ADDRESS[host] ?? host}:${server.port}${path}?token=${encodeURIComponent(token)}`;

  if (!isLoopback(host)) {
    events.notice(
      "warning",
      "feed-exposed",
      `The feed listens on ${host}, unencrypted. Anyone on the network who has the token can read all output and run any rule.`,
    );
  }
  try {
    const watchers = [...feedFile.watchers, ownListing(address("ws", "/feed"))];
    writeFeedFile(root, { ...feedFile, port: watchers.length > 1 ? feedFile.port : server.port, watchers });
  } catch (error) {
    events.notice(
      "warning",
      "state-failed",
      stateProblem(feedFilePath(root), error, "the address will be another at the next start"),
    );
  }

  return {
    token,
    feed: address("ws", "/feed"),
    dashboard: address("http", "/"),
    async close() {
      signOut(root);
      // Each client has its close frame. One that does not answer it is not waited for.
      await Promise.race([server.stop(), Bun.sleep(100)]);
    },
  };
}

function signOut(root: string): void {
  const feedFile = readFeedFile(root);
  const watchers = feedFile.watchers.filter(({ pid }) => pid !== process.pid);
  // Should this fail, readers pass over a watcher whose process is gone.
  if (watchers.length < feedFile.watchers.length) attempt(() => writeFeedFile(root, { ...feedFile, watchers }));
}
