import type { Sink, WatchEvent } from "@gel-watch/events";
import type { ServerWebSocket, WebSocketHandler } from "bun";
import { Board } from "./board.ts";
import { History } from "./history.ts";
import { type Controls, handleRequest } from "./requests.ts";
import { Subscriber, type Subscription } from "./subscriber.ts";

const MOST_CLIENTS = 256;
/** How long an exit waits for clients to take the last events. */
const FAREWELL_MS = 1000;

/** The events on one side, and the websocket clients on the other. It has no backlog: no client slows a script. */
export class Feed implements Sink {
  readonly id = crypto.randomUUID();
  readonly board: Board;
  readonly #history = new History();
  readonly #subscribers = new Map<ServerWebSocket<Subscription>, Subscriber>();
  readonly #controls: Controls;
  #pumping = false;

  constructor(root: string, controls: Controls) {
    this.board = new Board(this.id, root);
    this.#controls = controls;
  }

  get full(): boolean {
    return this.#subscribers.size >= MOST_CLIENTS;
  }

  get handler(): WebSocketHandler<Subscription> {
    return {
      // Above the limit of a message, so that one a little too long gets an answer and not a dropped connection.
      maxPayloadLength: 64 * 1024,
      open: (socket) => void this.#subscribers.set(socket, new Subscriber(socket, this.#history, this.id, socket.data)),
      drain: (socket) => this.#subscribers.get(socket)?.pump(),
      close: (socket) => void this.#subscribers.delete(socket),
      message: (socket, data) => {
        const message = handleRequest(data, this.#controls);
        if (message) this.#subscribers.get(socket)?.say({ type: "error", message });
      },
    };
  }

  write(event: WatchEvent): void {
    this.board.note(event);
    this.#history.add(event);
    if (this.#pumping) return;
    // After the script has been started, and once for all the events of this turn.
    this.#pumping = true;
    setImmediate(() => {
      this.#pumping = false;
      for (const subscriber of this.#subscribers.values()) subscriber.pump();
    });
  }

  /** Lets the clients take what is left, and closes them. */
  async close(): Promise<void> {
    const deadline = performance.now() + FAREWELL_MS;
    const subscribers = (): Subscriber[] => [...this.#subscribers.values()];
    while (subscribers().some(({ upToDate }) => !upToDate) && performance.now() < deadline) await Bun.sleep(5);
    for (const subscriber of subscribers()) subscriber.close(1000, "the watcher has stopped");
  }
}
