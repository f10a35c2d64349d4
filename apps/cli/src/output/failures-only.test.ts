import { expect, test } from "bun:test";
import { failuresOnly } from "./failures-only.ts";

const started = { type: "run.started", run: 1 };
const output = (text) => ({ type: "run.output", run: 1, text });
const finished = (status) => ({ type: "run.finished", run: 1, status });
const LEFT_OUT = output("(earlier output is left out)\n");

function shownOf(events) {
  const shown = [];
  const sink = failuresOnly({ write: (event) => shown.push(event) });
  for (const event of events) sink.write(event);
  return shown;
}

test.each([
  ["a success shows nothing", [started, output("a"), finished("ok")], []],
  ["a failure is shown whole", [started, output("a"), finished("failed")], [started, output("a"), finished("failed")]],
  [
    "a run that was joined late says so",
    [output("a"), finished("failed")],
    [LEFT_OUT, output("a"), finished("failed")],
  ],
])("%s", (_what, events, expected) => {
  expect(shownOf(events)).toEqual(expected);
});

test("a flood loses its start, and never its last part", () => {
  const [first, note, ...rest] = shownOf([
    started,
    output("a"),
    output(`${"x".repeat(300_000)}z`),
    finished("timeout"),
  ]);
  expect([first, note, rest.pop()]).toEqual([started, LEFT_OUT, finished("timeout")]);
  expect(rest.map(({ text }) => text).join("")).toMatch(/^x{200000,}z$/);
});
