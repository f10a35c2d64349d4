import { afterEach, expect, jest, test } from "bun:test";
import { Progress } from "./progress.ts";

afterEach(() => jest.useRealTimers());

test("steps that run side by side share a line, and a step that has ended gets none", async () => {
  jest.useFakeTimers();
  const lines = [];
  const progress = new Progress({ print: async ([{ text }]) => void lines.push(text.split("…")[0]) });
  const [first, second] = [Promise.withResolvers(), Promise.withResolvers()];
  const steps = [progress.step("counting", first.promise), progress.step("checking", second.promise)];
  for (const [at, { resolve }] of [first, second].entries()) {
    jest.advanceTimersByTime(10_000);
    resolve();
    await steps[at];
  }
  jest.advanceTimersByTime(60_000);
  expect(lines).toEqual(["counting and checking", "checking"]);
});
