import { chmodSync, existsSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { type Session, stateProblem } from "@gel-watch/engine";
import type { EventStream } from "@gel-watch/events";
import type { Feed } from "../feed.ts";
import type { Subscriber } from "../subscriber.ts";
import { answer } from "./answers.ts";
import { findWatchers } from "./client.ts";
import { LineSocket } from "./line-socket.ts";
import { addressOf, ownSocketPaths, prepareFolder, temporaryName, USES_PIPES } from "./places.ts";
import { parseRequest, type Refusal, type Request } from "./protocol.ts";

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
  session: Session;
  feed: Feed;
}

interface Listening {
  path: string;
  listener: { stop(): void };
}

/**
 * Listens for the owner's requests, and tells of other watchers in the project. Without a socket, the watcher works on
 * after a notice. Returns the function that takes the socket away; clients that are connected by then stay so.
 */
export async function openSocket(options: SocketOptions): Promise<() => void> {
  const { root, events } = options;
  let listening = listenSomewhere(options);
  const timer = setInterval(() => {
    if (!listening || existsSync(listening.path)) return;
    listening.listener.stop();
    listening = listenSomewhere(options);
  }, FILE_CHECK_MS).unref();
  // This comes second, so that of two watchers that start together at least one sees the other.
  const pids = (await findWatchers(root, listening?.path)).map(({ pid }) => pid);
  if (pids.length > 0) {
    const message = `Another watcher is running in this project (pid ${pids.join(", ")}), so a rule that both watch runs twice. Stop one, or split the rules between them with --only and --except.`;
    events.notice("warning", "second-watcher", message);
  }
  return () => {
    clearInterval(timer);
    removeSocket(listening?.path);
  };
}

function listenSomewhere(options: SocketOptions): Listening | undefined {
  const problems: string[] = [];
  for (const path of ownSocketPaths(options.root)) {
    const temporary = temporaryName(path);
    try {
      prepareFolder(path);
      const socket = LineSocket.handlers((raw) => serveClient(new LineSocket(raw, LONGEST_REQUEST_BYTES), options));
      const listener = Bun.listen({ unix: USES_PIPES ? addressOf(path) : temporary, socket });
      if (USES_PIPES) writeFileSync(temporary, "");
      chmodSync(temporary, 0o600);
      renameSync(temporary, path);
      return { path, listener };
    } catch (error) {
      removeSocket(temporary);
      problems.push(stateProblem(dirname(path), error, "`status`, `wait` and `tail` cannot find this watcher"));
    }
  }
  options.events.notice("warning", "state-failed", problems[0] ?? "");
  return undefined;
}

function removeSocket(path: string | undefined): void {
  try {
    if (path) rmSync(path, { force: true });
  } catch {
    // A socket that nothing listens on means "no watcher", and whoever finds it removes it.
  }
}

function serveClient(socket: LineSocket, { session, feed }: SocketOptions): void {
  const gone = new AbortController();
  let asked = false;
  let subscriber: Subscriber | undefined;

  async function respond(message: Request | undefined): Promise<void> {
    if (message?.type === "tail") {
      subscriber = feed.subscribe(
        {
          unsentBytes: () => socket.unsentBytes,
          send: (lines) => socket.send(lines.join("\n")),
          close: () => socket.end(),
        },
        message,
      );
      return;
    }
    // The greeting tells a watcher that is at work from one that is suspended.
    socket.send('{"type":"hello"}');
    const reply = message ? await answer(session, message, gone.signal) : NOT_UNDERSTOOD;
    if (reply) socket.send(JSON.stringify(reply));
    socket.end();
  }

  socket.listener = {
    onLine(line) {
      if (!asked) void respond(parseRequest(line));
      asked = true;
    },
    onDrain: () => subscriber?.pump(),
    onClose() {
      gone.abort();
      if (subscriber) feed.unsubscribe(subscriber);
    },
  };
}
