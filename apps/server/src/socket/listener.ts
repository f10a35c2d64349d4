import { once } from "node:events";
import { chmodSync, existsSync, renameSync, writeFileSync } from "node:fs";
import { createServer, type Server, type Socket } from "node:net";
import { dirname } from "node:path";
import type { WatchSession } from "@gel-watch/engine";
import type { EventStream } from "@gel-watch/events";
import { remove } from "@gel-watch/files";
import { stateProblem } from "@gel-watch/state";
import { linesOf } from "@gel-watch/text";
import type { FeedHub } from "../feed.ts";
import { answer } from "./answers.ts";
import { findWatchers } from "./client.ts";
import { addressOf, ownSocketPaths, prepareFolder, temporaryName, USES_PIPES } from "./places.ts";
import type { Refusal } from "./protocol.ts";
import { parseRequest } from "./protocol.ts";

const LONGEST_REQUEST_BYTES = 1024 * 1024;
/** How often to check that the socket's file has not been removed, as it is when someone clears the state folder. */
const FILE_CHECK_MS = 2000;

const NOT_UNDERSTOOD: Refusal = {
  type: "refusal",
  message: "the watcher does not understand this request, and may be of another version",
  remedy: "Start the watcher again.",
};

interface SocketOptions {
  root: string;
  events: EventStream;
  session: WatchSession;
  feed: FeedHub;
}

interface Listening {
  path: string;
  server: Server;
}

/**
 * Listens for the owner's requests, and tells of other watchers in the project. Without a socket, the watcher works on
 * after a notice. Returns the function that takes the socket away; clients that are connected by then stay so.
 */
export async function openSocket(options: SocketOptions): Promise<() => void> {
  const { root, events } = options;
  let listening = await listenSomewhere(options);
  const timer = setInterval(async () => {
    if (!listening || existsSync(listening.path)) return;
    listening.server.close();
    listening = await listenSomewhere(options);
  }, FILE_CHECK_MS).unref();
  // This comes second, so that of two watchers that start together at least one sees the other.
  const pids = (await findWatchers(root, listening?.path)).map(({ pid }) => pid);
  if (pids.length > 0) {
    const message = `Another watcher is running in this project (pid ${pids.join(", ")}), so a rule that both watch runs twice. Stop one, or split the rules between them with --only and --except.`;
    events.notice("warning", "second-watcher", message);
  }
  return () => {
    clearInterval(timer);
    if (listening) remove(listening.path);
  };
}

async function listenSomewhere(options: SocketOptions): Promise<Listening | undefined> {
  const problems: string[] = [];
  for (const path of ownSocketPaths(options.root)) {
    const temporary = temporaryName(path);
    try {
      prepareFolder(path);
      const server = createServer((socket) => serveClient(socket, options).catch(() => socket.destroy()));
      await once(server.listen(USES_PIPES ? addressOf(path) : temporary), "listening");
      if (USES_PIPES) writeFileSync(temporary, "");
      chmodSync(temporary, 0o600);
      renameSync(temporary, path);
      return { path, server };
    } catch (error) {
      remove(temporary);
      problems.push(stateProblem(dirname(path), error, "`status`, `wait` and `tail` cannot find this watcher"));
    }
  }
  options.events.notice("warning", "state-failed", problems[0] ?? "");
  return undefined;
}

async function serveClient(socket: Socket, { session, feed }: SocketOptions): Promise<void> {
  const gone = new AbortController();
  socket.on("close", () => gone.abort()).on("error", () => {});
  socket.on("data", () => socket.bytesRead > LONGEST_REQUEST_BYTES && socket.destroy());
  const send = (line: string): void => void socket.write(`${line}\n`);
  for await (const line of linesOf(socket)) {
    const request = parseRequest(line);
    if (request?.type === "tail") {
      const subscriber = feed.subscribe(
        { unsentBytes: () => socket.writableLength, send, close: () => socket.end() },
        request,
      );
      socket.on("drain", () => subscriber.pump()).on("close", () => feed.unsubscribe(subscriber));
      continue;
    }
    // The greeting tells a watcher that is at work from one that is suspended.
    send('{"type":"hello"}');
    // The socket has to be read meanwhile, or we would not notice that the client has gone.
    void Promise.resolve(request ? answer(session, request, gone.signal) : NOT_UNDERSTOOD).then((reply) =>
      socket.end(reply ? `${JSON.stringify(reply)}\n` : ""),
    );
  }
}
