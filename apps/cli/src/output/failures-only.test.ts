import { expect, test } from "bun:test";
import { failuresOnly } from "./failures-only.ts";

const started = { type: "run.started", run: 1 };
const output = (text) => ({ type: "run.output", run: 1, text });
const finished = (status) => ({ type: "run.finished", run: 1, status });
const LEFT_OUT = output("(earlier output is left out)\n");
const HUGE = output("x".repeat(300_000));

test.each([
  ["a success shows nothing", [started, output("a"), finished("ok")], []],
  ["a failure is shown whole", [started, output("a"), finished("failed")], [started, output("a"), finished("failed")]],
  [
    "a flood loses its start, and never its last part",
    [started, output("a"), HUGE, finished("timeout")],
    [started, LEFT_OUT, HUGE, finished("timeout")],
  ],
  [
    "a run that was joined late says so",
    [output("a"), finished("failed")],
    [LEFT_OUT, output("a"), finished("failed")],
  ],
])("%s", (_what, events, expected) => {
  const shown = [];
  const sink = failuresOnly({ write: (event) => shown.push(event) });
  for (const event of events) sink.write(event);
  expect(shown).toEqual(expected);
});
