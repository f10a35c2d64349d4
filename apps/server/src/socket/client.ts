import { rmSync } from "node:fs";
import { UserError } from "@gel-watch/config";
import type { FeedMessage } from "@gel-watch/events";
import { LineSocket } from "./line-socket.ts";
import { addressOf, listSockets, type SocketFile } from "./places.ts";
import type { Answer, Question, Refusal, Request } from "./protocol.ts";

/** A watcher greets within moments, unless it is suspended. */
const GREETING_MS = 5000;
const RECONNECT_MS = 200;
/** With this many characters unread, the socket is left unread until the caller has caught up. */
const MOST_UNREAD = 1024 * 1024;

export type RunningWatcher = SocketFile;

interface FollowOptions {
  /** Left out, there is no replay. */
  since: number | undefined;
  rules: string[];
  signal: AbortSignal;
  /** Called for each lost connection and each failed attempt. */
  onDisconnect(): void;
}

/** The watchers that run in a project, the oldest first. The sockets that killed ones have left are removed. */
export async function findWatchers(root: string, except?: string): Promise<RunningWatcher[]> {
  const found: RunningWatcher[] = [];
  for (const file of listSockets(root).filter(({ path }) => path !== except)) {
    const socket = await connect(file.path);
    socket?.terminate();
    if (socket) found.push(file);
  }
  return found;
}

/** Throws a `UserError` if the watcher refuses, ends or is silent, or else the signal's reason. */
export async function ask(watcher: RunningWatcher, question: Question, signal?: AbortSignal): Promise<Answer> {
  const silence = new AbortController();
  const timer = setTimeout(() => silence.abort(), GREETING_MS);
  try {
    for await (const message of exchange<Answer | Refusal | FeedMessage>(
      watcher,
      question,
      signal ? [signal, silence.signal] : [silence.signal],
    )) {
      clearTimeout(timer);
      if (message.type === "answer") return message;
      if (message.type === "refusal") throw new UserError({ message: message.message, remedy: message.remedy });
    }
  } finally {
    clearTimeout(timer);
  }
  signal?.throwIfAborted();
  const who = `the watcher (pid ${watcher.pid})`;
  throw silence.signal.aborted
    ? lost(`${who} does not answer`, "If it was suspended with Ctrl-Z, resume it with `fg`.")
    : lost(`${who} ended before it had an answer`, "Start it again, or ask again to run the rules without it.");
}

/** The feed of the project's newest watcher: every message once and in order, across restarts of the watcher. */
export async function* follow(root: string, options: FollowOptions): AsyncGenerator<FeedMessage> {
  const { rules, signal } = options;
  const resume: { since?: number; id?: string } = { since: options.since };
  while (!signal.aborted) {
    const watcher = (await findWatchers(root)).at(-1);
    for await (const message of watcher
      ? exchange<FeedMessage>(watcher, { type: "tail", rules, ...resume }, [signal])
      : []) {
      if (message.type === "hello") Object.assign(resume, { id: message.id, since: message.since });
      else if (message.type === "gap") resume.since = message.to;
      else if ("seq" in message) resume.since = message.seq;
      yield message;
    }
    if (signal.aborted) return;
    options.onDisconnect();
    await Bun.sleep(RECONNECT_MS);
  }
}

/** Sends a request, and yields what comes back until the connection ends or a signal aborts. */
async function* exchange<Message>(
  { path }: RunningWatcher,
  request: Request,
  signals: AbortSignal[],
): AsyncGenerator<Message> {
  const socket = await connect(path);
  if (!socket) return;
  const signal = AbortSignal.any(signals);
  const unread: string[] = [];
  let size = 0;
  let open = true;
  let wake = (): void => {};
  const onClose = (): void => {
    open = false;
    wake();
  };
  socket.listener = {
    onClose,
    onLine(line) {
      unread.push(line);
      size += line.length;
      if (size > MOST_UNREAD) socket.setReading(false);
      wake();
    },
  };
  signal.addEventListener("abort", onClose);
  socket.send(JSON.stringify(request));
  try {
    while (!signal.aborted && (open || unread.length > 0)) {
      if (unread.length === 0) await new Promise<void>((resolve) => (wake = resolve));
      for (const line of unread.splice(0)) {
        size -= line.length;
        if (!signal.aborted) yield JSON.parse(line);
      }
      if (open && size <= MOST_UNREAD) socket.setReading(true);
    }
  } finally {
    socket.terminate();
  }
}

/** `undefined` if nothing listens there. Any other failure throws, since a watcher may well be running. */
async function connect(path: string): Promise<LineSocket | undefined> {
  try {
    const socket = await Bun.connect({
      unix: addressOf(path),
      socket: LineSocket.handlers((raw) => new LineSocket(raw)),
    });
    return socket.data;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code !== "ECONNREFUSED" && code !== "ENOENT") {
      throw lost(`the watcher's socket, ${path}, cannot be opened (${code})`, "Try again.");
    }
    rmSync(path, { force: true });
    return undefined;
  }
}

/** Without an answer nothing is known to be up to date, so the command fails as it does for a failed rule. */
function lost(message: string, remedy: string): UserError {
  return new UserError({ message, remedy }, { status: 1 });
}
