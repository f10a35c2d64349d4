import type { ServerWebSocket, WebSocketHandler } from "bun";
import type { FeedHub } from "./feed.ts";
import type { Controls } from "./requests.ts";
import { handleRequest } from "./requests.ts";
import type { StatusUpdates } from "./status-updates.ts";
import type { FeedSocket, Subscriber, Subscription } from "./subscriber.ts";

type Socket = ServerWebSocket<Subscription>;

/** Connects websocket clients to the feed, and acts on their messages. */
export function websocketHandler(
  feed: FeedHub,
  controls: Controls,
  updates: StatusUpdates,
): WebSocketHandler<Subscription> {
  const subscribers = new Map<Socket, Subscriber>();
  return {
    // Above the limit of a message, so that one a little too long gets an answer and not a dropped connection.
    maxPayloadLength: 64 * 1024,
    open(socket) {
      const subscriber = feed.subscribe(connectionOf(socket), socket.data);
      subscribers.set(socket, subscriber);
      if (socket.data.status) updates.add(subscriber);
    },
    drain: (socket) => subscribers.get(socket)?.pump(),
    close(socket) {
      const subscriber = subscribers.get(socket);
      if (!subscriber) return;
      feed.unsubscribe(subscriber);
      updates.remove(subscriber);
      subscribers.delete(socket);
    },
    async message(socket, data) {
      const message = await handleRequest(data, controls);
      if (message) subscribers.get(socket)?.say({ type: "error", message });
    },
  };
}

function connectionOf(socket: Socket): FeedSocket {
  return {
    unsentBytes: () => socket.getBufferedAmount(),
    send: (messages) =>
      socket.cork(() => {
        for (const message of messages) socket.sendText(message);
      }),
    close: (code, reason) => socket.close(code, reason),
  };
}
