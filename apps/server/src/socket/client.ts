import { once } from "node:events";
import { rmSync } from "node:fs";
import { createConnection, type Socket } from "node:net";
import type { FeedMessage } from "@gel-watch/events";
import { failure, UserError } from "@gel-watch/problems";
import { linesOf } from "@gel-watch/text";
import type { SocketFile } from "./places.ts";
import { addressOf, listSockets } from "./places.ts";
import type { Answer, Question, Refusal, SocketRequest } from "./protocol.ts";

/** A watcher greets within moments, unless it is suspended. */
const GREETING_MS = 5000;
const RECONNECT_MS = 200;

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
    socket?.destroy();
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
    ? failure(`${who} does not answer`, "If it was suspended with Ctrl-Z, resume it with `fg`.")
    : failure(`${who} ended before it had an answer`, "Start it again, or ask again to run the rules without it.");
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
  request: SocketRequest,
  signals: AbortSignal[],
): AsyncGenerator<Message> {
  const socket = await connect(path);
  if (!socket) return;
  const signal = AbortSignal.any(signals);
  signal.addEventListener("abort", () => socket.destroy());
  socket.write(`${JSON.stringify(request)}\n`);
  try {
    if (!signal.aborted) for await (const line of linesOf(socket)) yield JSON.parse(line);
  } catch {
    // To the caller, a connection that breaks has ended like any other.
  } finally {
    socket.destroy();
  }
}

/** `undefined` if nothing listens there. Any other failure throws, since a watcher may well be running. */
async function connect(path: string): Promise<Socket | undefined> {
  try {
    const socket = createConnection(addressOf(path));
    await once(socket, "connect");
    return socket.on("error", () => {});
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code !== "ECONNREFUSED" && code !== "ENOENT") {
      throw failure(`the watcher's socket, ${path}, cannot be opened (${code})`, "Try again.");
    }
    rmSync(path, { force: true });
    return undefined;
  }
}
