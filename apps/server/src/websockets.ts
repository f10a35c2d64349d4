import type { ServerWebSocket, WebSocketHandler } from "bun";
import type { Controls } from "./requests.ts";
import { handleRequest } from "./requests.ts";
import type { StatusSource } from "./status.ts";
import { statusOf } from "./status.ts";
import type { FeedSocket, Subscriber, Subscription } from "./subscriber.ts";

/** One change of state is an event and some steps of the scheduler. They are told as one. */
const GATHER_MS = 15;
const HEARTBEAT_MS = 1000;

type Socket = ServerWebSocket<Subscription>;

/** Connects websocket clients to the feed, and acts on their messages. Those that ask get the status each time that it changes. */
export function websocketHandler(source: StatusSource & Controls): WebSocketHandler<Subscription> {
  const { feed, session, runs } = source;
  const subscribers = new Map<Socket, Subscriber>();
  const heartbeats = new Map<Socket, Timer>();
  let timer: Timer | undefined;

  function sendStatus(): void {
    timer = undefined;
    for (const [{ data }, subscriber] of subscribers)
      if (data.status) subscriber.sendStatus(() => statusOf(session.status.report(), source));
  }

  function sendStatusSoon(): void {
    if (subscribers.size > 0 && !timer) timer = setTimeout(sendStatus, GATHER_MS);
  }

  function beat(socket: Socket): void {
    subscribers.get(socket)?.say({ type: "heartbeat" });
    // The git branch and the dumps are changed by other processes, with no event here.
    sendStatusSoon();
  }

  // A rule can become due with no event.
  session.status.onChange(sendStatusSoon);
  runs.events.add({ write: ({ type }) => type !== "run.output" && sendStatusSoon() });
  return {
    // Above the limit of a message, so that one a little too long gets an answer and not a dropped connection.
    maxPayloadLength: 64 * 1024,
    open(socket) {
      subscribers.set(socket, feed.subscribe(connectionOf(socket), socket.data));
      if (socket.data.status) sendStatus();
      if (socket.data.heartbeat) heartbeats.set(socket, setInterval(beat, HEARTBEAT_MS, socket).unref());
    },
    drain: (socket) => subscribers.get(socket)?.pump(),
    close(socket) {
      const subscriber = subscribers.get(socket);
      if (subscriber) feed.unsubscribe(subscriber);
      subscribers.delete(socket);
      clearInterval(heartbeats.get(socket));
      heartbeats.delete(socket);
    },
    async message(socket, data) {
      const error = await handleRequest(data, source);
      if (error) subscribers.get(socket)?.say({ type: "error", ...error });
    },
  };
}

function connectionOf(socket: Socket): FeedSocket {
  return {
    unsentBytes: () => socket.getBufferedAmount(),
    send: (message) => socket.sendText(message),
    close: (code, reason) => socket.close(code, reason),
  };
}
