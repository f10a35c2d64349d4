import { expect, test } from "bun:test";
import { eventSchema } from "../../../tests/support/event-schema.ts";
import { EventStream } from "./stream.ts";

test("the fields of each event are as published", () => {
  const fields = eventSchema.def.options.map(({ shape: { seq, time, type, ...rest } }) => [
    seq && time && type.def.values[0],
    Object.keys(rest).join(" "),
  ]);
  expect(Object.fromEntries(fields)).toEqual({
    ready: "protocol pid root rules feed",
    "run.waiting": "name reason on",
    "run.ready": "run name",
    "run.started": "run kind name command cause paths pathCount after schemaChanged terminal",
    "run.resized": "run name terminal",
    "run.output": "run name stream text",
    "run.finished":
      "run kind name status exitCode signal durationMs diagnostic diagnostics changes losses reason planned breaks",
    "config.reloaded": "rules renamed",
    "config.invalid": "problems",
    notice: "level code message losses dump",
    stopped: "reason",
  });
});

test("every sink sees one order, even when a sink emits, and nothing after stopped", () => {
  const stream = new EventStream();
  const seen = [];
  stream.add({ write: ({ seq }) => seq === 1 && stream.emit({ type: "stopped", reason: "error" }) });
  stream.add({ write: ({ seq, type }) => seen.push([seq, type]) });
  stream.notice("info", "events-lost", "");
  stream.notice("info", "events-lost", "");
  expect(seen).toEqual([
    [1, "notice"],
    [2, "stopped"],
  ]);
});
