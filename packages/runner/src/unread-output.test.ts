import { expect, test } from "bun:test";
import { closeSync, readSync, writeSync } from "node:fs";
import { openDestination } from "./descriptors.ts";
import { untilRead } from "./unread-output.ts";

test("a terminal counts as read once its output has been taken, and no sooner", async () => {
  const { read, write } = openDestination({ columns: 80, rows: 24 });
  writeSync(write, "hi");
  const waiting = untilRead(read);
  expect(Bun.peek.status(waiting)).toBe("pending");
  readSync(read, Buffer.alloc(2));
  expect(Bun.peek.status(untilRead(read))).toBe("fulfilled");
  await waiting;
  for (const descriptor of [read, write]) closeSync(descriptor);
});
