/** The feed's client, published as `gel-watch/client`. It needs only `WebSocket` and `fetch`. */
import type { FeedMessage, Status, Verdict } from "./feed.ts";

/** @public */
export type { WatchEvent } from "./events.ts";
/** @public */
export type { FeedMessage, Status, Verdict } from "./feed.ts";

const FIRST_RETRY_MS = 100;
const LONGEST_RETRY_MS = 1000;
const STATUS_TIMEOUT_MS = 10_000;
/** The watcher sends a heartbeat each second. */
const LONGEST_SILENCE_MS = 3000;
/** With this much unread, the connection is dropped, and resumed when the reader has caught up. */
const MOST_UNREAD = 16 * 1024 * 1024;

export interface FeedOptions {
  /** Start after this event; 0 is all that is kept. Left out, the feed starts from now. */
  since?: number;
  /** Only the runs of these rules. */
  rule?: string | string[];
  /** Asks for `heartbeat` messages, and takes 3 s of silence, as from a suspended watcher, for a lost connection. */
  heartbeat?: boolean;
  /** Ends the iteration. */
  signal?: AbortSignal;
  /** Called for each lost connection and each failed attempt. A `hello` message says that it is back. */
  onDisconnect?(): void;
}

/** Every message once and in order, across lost connections and restarts of the watcher. Leaving the loop closes it. */
export interface Feed extends AsyncIterable<FeedMessage> {
  /** Asks for a run of a rule, or of `migrate` or `sync`. Returns `false`, and sends nothing, while there is no connection. */
  trigger(rule: string): boolean;
  /** Asks for a run to be stopped. Returns `false`, and sends nothing, while there is no connection. */
  cancel(run: number): boolean;
  /** Asks for the migration that this run held to be applied, with its losses. Returns as `cancel` does. */
  accept(run: number): boolean;
  status(): Promise<Status>;
  /** Resolves when all that was saved before the call has had its runs: of these rules, or else of all. */
  wait(options?: { rule?: string | string[]; signal?: AbortSignal }): Promise<Verdict>;
}

/** The feed's or the dashboard's address, with its token. A function is asked before each attempt, and may have none. */
export type Address = string | URL | (() => string | URL | undefined);

class Refusal extends Error {}

/** Follows a watcher. The connection is made when iteration starts, which throws only if the watcher refuses it. */
export function connect(address: Address, options: FeedOptions = {}): Feed {
  const { signal } = options;
  const resume: { since?: number; id?: string } = { since: options.since };
  let socket: WebSocket | undefined;

  function urlOf(path: string, scheme: string): URL | undefined {
    const given = typeof address === "function" ? address() : address;
    if (given === undefined) return undefined;
    const url = new URL(String(given).replace(/^(?:ws|http)(?=s?:)/, scheme));
    url.pathname = url.pathname.replace(/\/(?:feed)?$/, "") + path;
    url.hash = "";
    return url;
  }

  const status = (): Promise<Status> => get("/api/status", [], AbortSignal.timeout(STATUS_TIMEOUT_MS));

  async function get<Answer>(path: string, rules: string[], abort: AbortSignal | undefined): Promise<Answer> {
    const url = urlOf(path, "http");
    if (!url) throw new Error("no watcher is running");
    for (const rule of rules) url.searchParams.append("rule", rule);
    const response = await fetch(url, { signal: abort });
    if (response.ok) return (await response.json()) as Answer;
    throw new (response.status < 500 ? Refusal : Error)(
      `the watcher answered ${response.status}: ${(await response.text()).trim()}`,
    );
  }

  /** The messages of one connection. */
  async function* listen(url: URL): AsyncGenerator<FeedMessage> {
    for (const rule of [options.rule ?? []].flat()) url.searchParams.append("rule", rule);
    for (const [name, value] of Object.entries(resume)) if (value !== undefined) url.searchParams.set(name, `${value}`);
    if (options.heartbeat) url.searchParams.set("heartbeat", "");
    const own = new WebSocket(url);
    const unread: string[] = [];
    let size = 0;
    let open = true;
    let silence: ReturnType<typeof setTimeout> | undefined;
    let wake = (): void => {};
    const end = (): void => {
      open = false;
      clearTimeout(silence);
      own.close();
      wake();
    };
    own.onclose = end;
    own.onmessage = ({ data }) => {
      if (!open) return;
      // An attempt to connect has no such limit: a suspended watcher answers it as soon as it is resumed.
      clearTimeout(silence);
      if (options.heartbeat) silence = setTimeout(end, LONGEST_SILENCE_MS);
      unread.push(data);
      size += data.length;
      if (size > MOST_UNREAD) end();
      wake();
    };
    socket = own;
    signal?.addEventListener("abort", end);
    try {
      while (!signal?.aborted && (open || unread.length > 0)) {
        if (unread.length === 0) await new Promise<void>((resolve) => (wake = resolve));
        for (const text of unread.splice(0)) {
          size -= text.length;
          if (!signal?.aborted) yield JSON.parse(text);
        }
      }
    } finally {
      signal?.removeEventListener("abort", end);
      end();
    }
  }

  async function* messages(): AsyncGenerator<FeedMessage> {
    for (let delay = FIRST_RETRY_MS; !signal?.aborted; delay = Math.min(delay * 2, LONGEST_RETRY_MS)) {
      const url = urlOf("/feed", "ws");
      let greeted = false;
      for await (const message of url ? listen(url) : []) {
        greeted = true;
        if (message.type === "hello") Object.assign(resume, { id: message.id, since: message.since });
        else if (message.type === "gap") resume.since = message.to;
        else if ("seq" in message) resume.since = message.seq;
        yield message;
      }
      if (signal?.aborted) return;
      options.onDisconnect?.();
      if (greeted) delay = FIRST_RETRY_MS / 2;
      // A websocket does not say why it was turned away, and a plain request does.
      else if (url) await status().catch((error) => error instanceof Refusal && Promise.reject(error));
      await new Promise((resolve) => setTimeout(resolve, delay));
    }
  }

  function send(message: object): boolean {
    if (socket?.readyState !== WebSocket.OPEN) return false;
    socket.send(JSON.stringify(message));
    return true;
  }

  return {
    [Symbol.asyncIterator]: messages,
    trigger: (rule) => send({ type: "trigger", rule }),
    cancel: (run) => send({ type: "cancel", run }),
    accept: (run) => send({ type: "accept", run }),
    status,
    wait: ({ rule = [], signal: abort = signal } = {}) => get("/api/wait", [rule].flat(), abort),
  };
}
