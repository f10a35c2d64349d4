import { expect, test } from "bun:test";
import { EventHistory, KEPT_BYTES, RING_BYTES } from "./history.ts";

test("round and round the ring, every entry that is still in it reads back whole, and a replay reaches 8 MiB back", () => {
  const history = new EventHistory();
  const event = (seq) => ({ seq, type: "run.output", text: `${seq}é`.repeat(9000 + ((seq * 7919) % 9000)) });
  const entries = [];
  while (history.latest.end < 2.5 * RING_BYTES) {
    history.add(event(entries.length + 1));
    entries.push(history.latest);
  }
  const readable = entries.filter((entry) => history.bytesFrom(entry) <= RING_BYTES);
  expect(readable.length).toBeGreaterThan(200);
  expect(readable.filter((entry) => history.json(entry) !== JSON.stringify(event(entry.seq)))).toEqual([]);

  const dropped = history.find(0);
  expect([history.bytesFrom(dropped) > KEPT_BYTES, history.bytesFrom(dropped.next) <= KEPT_BYTES]).toEqual([
    true,
    true,
  ]);
  expect(history.find(entries.length - 1).next).toBe(history.latest);
});
