import { describe, expect, test } from "bun:test";
import { task, world } from "../../../../tests/support/scheduler.ts";
import { Stage } from "../task.ts";

test("the debounce trails the last change, and is each rule's own", () => {
  const it = world([task("a"), task("b")]);
  it.write("ab");
  it.pass(60);
  it.write("a");
  it.pass(500);
  expect([it.times("a"), it.times("b")]).toEqual([[160], [100]]);
});

test.each([
  [50, 1000],
  [300, 3000],
])("with a debounce of %d, steady writes put a run off for %d", (debounceMs, cap) => {
  const it = world([task("a", { debounceMs })]);
  for (let n = 0; n < 400; n++) {
    it.write("a");
    it.pass(10);
  }
  expect(it.times()).toEqual([cap]);
});

test("a file that comes and goes unseen is no change", () => {
  const it = world([task("a")]);
  it.write("a", "x", "sedX1");
  it.write("a", null, "sedX1");
  it.pass(5000);
  expect([it.starts, it.timers.size]).toEqual([[], 0]);
});

test("a queued run does not start on a file that is being written just then", () => {
  const it = world([task("a")]);
  it.write("a");
  it.pass(100);
  it.write("a");
  it.pass(5000);
  it.write("a", "");
  it.finish("a");
  it.pass(500);
  expect(it.times()).toEqual([100, 5200]);
});

test("a restarted run hands its files to the next only if each is needed", () => {
  const it = world([task("a", { onBusy: "restart", needsEachPath: true }), task("b", { onBusy: "restart" })]);
  it.write("ab");
  it.pass(100);
  it.write("ab", "x", "g");
  it.pass(100);
  for (const id of "ab") it.finish(id);
  expect(it.starts.slice(2).map(({ paths }) => paths.sort())).toEqual([["f", "g"], ["g"]]);
});

test("a rule that takes another's place starts only when that one has stopped", () => {
  const it = world([task("a")]);
  it.scheduler.request(["a"], { cause: "start" });
  it.scheduler.configure([task("b")], 9);
  it.scheduler.request(["b"], { cause: "start" });
  it.pass(500);
  it.finish("a");
  expect(it.times("b")).toEqual([500]);
});

test("retries back off, and a change cuts the wait short", () => {
  const it = world([task("a", { retry: { delayMs: 1000, attempts: 99, longestMs: 3000 } })]);
  it.write("a");
  for (const wait of [100, 1000, 2000, 3000]) {
    it.pass(wait);
    it.finish("a", "retryable");
  }
  it.write("a");
  it.pass(100);
  it.finish("a", "retryable");
  it.pass(1000);
  expect(it.times()).toEqual([100, 1100, 3100, 6100, 6200, 7200]);
});

test("slots go round, even if one rule is changed during each of its runs", () => {
  const it = world([task("a", { debounceMs: 0 }), task("b", { debounceMs: 0 })], 1);
  it.write("a");
  it.write("ab");
  it.finish("a");
  expect([...it.running]).toEqual(["b"]);
});

test("rules wait for a migration that debounces or runs, and not through its back-off", () => {
  const it = world([
    task("a", { debounceMs: 0 }),
    task("m", { stage: Stage.Migration, retry: { delayMs: 5000, attempts: 9 } }),
  ]);
  it.write("am");
  it.pass(300);
  expect([[...it.running], it.waits]).toEqual([["m"], ["a migration"]]);
  it.finish("m", "retryable");
  expect([...it.running]).toEqual(["a"]);
});

test("a pause keeps changes, and lets through what is asked for by hand", () => {
  const it = world([task("a"), task("b")]);
  it.scheduler.setMode("paused");
  it.write("a");
  it.scheduler.request(["b"], { cause: "manual" });
  it.pass(5000);
  it.scheduler.setMode("open");
  expect([it.times("a"), it.times("b")]).toEqual([[5000], [0]]);
});

test("an edit of the script restarts a run, repeats one that failed, and makes a success count for nothing", () => {
  const it = world([task("a"), task("b"), task("c")]);
  it.write("abc");
  it.pass(100);
  it.finish("b", "failed");
  it.finish("c");
  it.scheduler.configure(
    [..."abc"].map((id) => task(id, { revision: "edited" })),
    9,
  );
  it.finish("a");
  expect([[...it.running].sort(), it.state("c")]).toEqual([["a", "b"], "idle"]);
});

test("a rename keeps the run under way and the one that is due", () => {
  const it = world([task("a")]);
  it.write("a");
  it.pass(100);
  it.write("a", "x", "g");
  it.scheduler.configure([task("a", { name: "other" })], 9);
  expect([...it.stopped]).toEqual([]);
  it.finish("a");
  it.pass(100);
  expect(it.starts.map(({ paths }) => paths)).toEqual([["f"], ["g"]]);
});

test("a reload takes back the run for files that are no longer watched", () => {
  const it = world([task("a"), task("b")]);
  it.write("ab");
  it.write("b", "x", "g");
  it.scheduler.configure([task("a"), task("b")], 9, (_task, path) => path !== "f");
  it.pass(100);
  expect(it.starts.map(({ id, paths }) => [id, paths])).toEqual([["b", ["g"]]]);
});

test("a change behind a run is told of once that run is far longer than the rule's others", () => {
  const it = world([task("a")]);
  for (const takes of [20_000, 20_000, 60_000]) {
    it.write("a");
    it.pass(100);
    it.write("a");
    it.pass(takes);
    it.finish("a");
    it.finish("a");
    it.pass(1000);
  }
  expect(it.longRuns).toEqual([
    ["a", 5100],
    ["a", 82_300],
  ]);
});

describe("after", () => {
  const chain = (first = {}) => [task("a", first), task("b", { after: ["a"] }), task("c", { after: ["b"] })];

  test("a rule waits for all that come before it, also through one that is idle", () => {
    const it = world(chain({ debounceMs: 300 }));
    it.write("ac");
    it.pass(1000);
    expect([[...it.running], it.waits]).toEqual([["a"], ["c after b"]]);
    it.finish("a");
    expect([...it.running]).toEqual(["c"]);
  });

  test("what a run wrote for the next rule needs no debounce", () => {
    const it = world(chain());
    it.write("a");
    it.pass(100);
    it.write("b", "x", "out");
    it.finish("a");
    expect(it.times("b")).toEqual([100]);
  });

  test("a failure blocks all that come after it, and their changes run when it passes", () => {
    const it = world(chain());
    it.write("ac");
    it.pass(100);
    it.finish("a", "failed");
    it.pass(5000);
    expect([[..."abc"].map(it.state), it.times("c")]).toEqual([["failed", "blocked", "blocked"], []]);
    it.write("a", "mended", "g");
    it.pass(100);
    it.finish("a");
    expect([it.times("b"), it.starts.at(-1)]).toMatchObject([[], { id: "c", paths: ["f"] }]);
  });

  test("a rule with no files runs after each success, and after no failure", () => {
    const it = world([task("a"), task("b", { after: ["a"], runsAfterEach: true })]);
    for (const outcome of ["done", "failed", "done"]) {
      it.write("a");
      it.pass(100);
      it.finish("a", outcome);
      it.finish("b");
      it.pass(900);
    }
    expect(it.times("b")).toEqual([100, 2100]);
  });

  test("a service holds the next rule until it is ready, and keeps serving while it is blocked", () => {
    const it = world([task("a"), task("b", { after: ["a"], onBusy: "restart" }), task("c", { after: ["b"] })]);
    it.write("bc");
    it.pass(500);
    it.scheduler.ready("b");
    expect([it.times("c"), it.state("b")]).toEqual([[500], "ready"]);
    it.write("ab");
    it.pass(100);
    it.finish("a", "failed");
    it.pass(5000);
    expect([[...it.stopped], it.state("b")]).toEqual([[], "blocked"]);
  });

  test("a rule that does not use the database does not wait for the migration", () => {
    const it = world([task("a"), task("b", { ignoresMigration: true }), task("m", { stage: Stage.Migration })]);
    it.write("abm");
    it.pass(100);
    expect([...it.running].sort()).toEqual(["b", "m"]);
  });
});

test.each([
  [9000, 3],
  [10_000, 6],
])(
  "a service with two retries that crashes after serving for %d ms is started %d times in five crashes",
  (ms, starts) => {
    const it = world([task("a", { service: true, onBusy: "restart", retry: { delayMs: 10, attempts: 2 } })]);
    it.scheduler.request(["a"], { cause: "start" });
    for (let crashes = 0; crashes < 5 && it.running.has("a"); crashes++) {
      it.scheduler.ready("a");
      it.pass(ms);
      it.finish("a", "retryable");
      it.pass(10);
    }
    expect(it.starts).toHaveLength(starts);
  },
);

test("a test that makes its own service crash is not run again for ever", () => {
  const api = task("a", { service: true, onBusy: "restart", retry: { delayMs: 10, attempts: Infinity } });
  const it = world([api, task("t", { after: ["a"] })]);
  it.scheduler.request(["a", "t"], { cause: "start" });
  for (let crashes = 0; crashes < 10; crashes++) {
    it.scheduler.ready("a");
    it.finish("a", "retryable");
    if (it.running.has("t")) it.finish("t", "failed");
    it.pass(10);
  }
  expect(it.times("t")).toHaveLength(3);
});
