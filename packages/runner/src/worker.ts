import { runChild } from "./child.ts";
import { Outbox } from "./outbox.ts";
import type { Order, Reply } from "./protocol.ts";

declare const self: Worker;

const outboxes = new Map<number, Outbox>();
const reply = (message: Reply): void => self.postMessage(message);

self.onmessage = async ({ data: order }: MessageEvent<Order>): Promise<void> => {
  const { id } = order;
  if (order.type === "more") {
    outboxes.get(id)?.flush();
    return;
  }
  const outbox = new Outbox((chunks) => reply({ type: "output", id, chunks }));
  outboxes.set(id, outbox);
  await runChild(order, outbox, reply);
  outboxes.delete(id);
};
