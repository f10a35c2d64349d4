import { watching } from "./command.ts";

/** Starts `--serve`. `url(path)` is an address on it with the token. */
export async function serving(folder, args = [], options = {}) {
  const watcher = await watching(
    folder,
    ["--serve", ...(args.includes("--port") ? [] : ["--port", "0"]), ...args],
    options,
  );
  const feed = new URL(watcher.ready.feed);
  const url = (path, query = "") => `${path === "/feed" ? "ws" : "http"}://${feed.host}${path}${feed.search}${query}`;
  return Object.assign(watcher, { url, port: feed.port, token: feed.searchParams.get("token") });
}
