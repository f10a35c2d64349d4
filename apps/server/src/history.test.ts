import { expect, test } from "bun:test";
import { EventHistory, KEPT_BYTES } from "./history.ts";

test("a replay reaches 8 MiB back", () => {
  const history = new EventHistory();
  const event = (seq) => ({ seq, type: "run.output", text: `${seq}é`.repeat(9000) });
  while (history.latest.end < 2 * KEPT_BYTES) history.add(event(history.latest.seq + 1));

  const dropped = history.find(0);
  expect(history.bytesAfter(dropped)).toBeWithin(KEPT_BYTES - 50_000, KEPT_BYTES + 1);
  expect(dropped.next.event).toEqual(event(dropped.seq + 1));
  expect(history.find(history.latest.seq - 1).next).toBe(history.latest);
});
