import { runChild } from "./child.ts";
import { OutputBuffer } from "./output-buffer.ts";
import { processClock } from "./process-table.ts";
import type { Order, Reply } from "./protocol.ts";

declare const self: Worker;

// The first call loads a library, which must not delay the reading of the first script's output.
processClock();

const buffers = new Map<number, OutputBuffer>();
const reply = (message: Reply): void => self.postMessage(message);

self.onmessage = async ({ data: order }: MessageEvent<Order>): Promise<void> => {
  const { id } = order;
  if (order.type === "more") {
    buffers.get(id)?.flush();
    return;
  }
  const buffer = new OutputBuffer((chunks) => reply({ type: "output", id, chunks }));
  buffers.set(id, buffer);
  await runChild(order, buffer, reply);
  buffers.delete(id);
};
