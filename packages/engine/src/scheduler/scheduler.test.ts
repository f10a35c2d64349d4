import { describe, expect, test } from "bun:test";
import * as fc from "fast-check";
import { holds } from "../../../../tests/support/property.ts";
import { bePatient } from "../../../../tests/support/until.ts";
import { Scheduler } from "./scheduler.ts";
import { Stage } from "./task.ts";

bePatient();

const task = (id, more = {}) => ({
  id,
  revision: "",
  stage: Stage.Rule,
  debounceMs: 100,
  onBusy: "queue",
  takesSlot: true,
  ...more,
});
const bytes = (text) => (text === undefined ? undefined : { size: text.length, digest: Number(Bun.hash.crc32(text)) });

/** A scheduler on a fake clock, with a log of what it asked for. */
function world(tasks, jobs = Number.POSITIVE_INFINITY) {
  const timers = new Set();
  const files = new Map([["f", "first"]]);
  const it = {
    now: 0,
    git: false,
    starts: [],
    waits: [],
    loops: [],
    running: new Set(),
    stopped: new Set(),
    onStart() {},
  };
  const scheduler = new Scheduler({
    clock: {
      now: () => it.now,
      after(ms, action) {
        const timer = { at: it.now + ms, action };
        timers.add(timer);
        return () => timers.delete(timer);
      },
    },
    gitHold: () => (it.git ? 50 : 0),
    start(id, trigger) {
      it.onStart(id, trigger);
      it.running.add(id);
      it.starts.push({ id, at: it.now, ...trigger });
    },
    stop: (id) => it.stopped.add(id),
    waiting: (id, reason) => it.waits.push(`${id} ${reason}`),
    looping: (id, paths) => it.loops.push([id, paths]),
  });
  scheduler.configure(tasks, jobs);
  scheduler.setState("open");
  return Object.assign(it, {
    scheduler,
    timers,
    pass(ms) {
      const end = it.now + ms;
      for (let next = [...timers][0]; next?.at <= end; next = [...timers][0]) {
        timers.delete(next);
        it.now = next.at;
        next.action();
      }
      it.now = end;
    },
    /** `null` removes the file. */
    write(ids, text = `${files.get("f")}+`, path = "f") {
      const kind = text === null ? "removed" : files.has(path) ? "modified" : "created";
      const change = { path, kind, before: bytes(files.get(path)), after: bytes(text ?? undefined) };
      if (text === null) files.delete(path);
      else files.set(path, text);
      scheduler.changed(new Map([...ids].map((id) => [id, [change]])));
    },
    finish(id, outcome = "done") {
      it.running.delete(id);
      scheduler.finished(id, it.stopped.delete(id) ? "interrupted" : outcome);
    },
    times: (id = "a") => it.starts.filter((start) => start.id === id).map(({ at }) => at),
  });
}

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
  it.scheduler.request(["a"], "start");
  it.scheduler.configure([task("b")], 9);
  it.scheduler.request(["b"], "start");
  it.pass(500);
  it.finish("a");
  expect(it.times("b")).toEqual([500]);
});

test("retries back off, and a change cuts the wait short", () => {
  const it = world([task("a", { retry: { delayMs: 1000, attempts: 99, longestMs: 3000 } })]);
  it.write("a");
  for (const wait of [100, 1000, 2000, 3000]) {
    it.pass(wait);
    it.finish("a", "retry");
  }
  it.write("a");
  it.pass(100);
  it.finish("a", "retry");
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
  it.finish("m", "retry");
  expect([...it.running]).toEqual(["a"]);
});

test("a pause keeps changes, and lets through what is asked for by hand", () => {
  const it = world([task("a"), task("b")]);
  it.scheduler.setState("paused");
  it.write("a");
  it.scheduler.request(["b"], "manual");
  it.pass(5000);
  it.scheduler.setState("open");
  expect([it.times("a"), it.times("b")]).toEqual([[5000], [0]]);
});

describe("loops", () => {
  /** Saves once, then lets `script` stand for each run until none is owed. */
  function feed(script, tasks = [task("a")], most = 8) {
    const it = world(tasks);
    it.write(
      tasks.map(({ id }) => id),
      "saved",
    );
    for (let ticks = 0; ticks < 500 && it.starts.length < most; ticks++) {
      it.pass(100);
      for (const id of [...it.running]) {
        script(it, it.starts.length);
        it.finish(id);
      }
    }
    return it;
  }

  test.each([
    ["in one write", (it) => it.write("a", "tidy")],
    ["after truncating", (it) => [it.write("a", ""), it.pass(400), it.write("a", "ti"), it.write("a", "tidy")]],
    ["after removing", (it) => [it.write("a", null), it.write("a", "tidy")]],
    [
      "through a temporary file",
      (it, n) => [it.write("a", "t", `t${n}`), it.pass(2000), it.write("a", null, `t${n}`), it.write("a", "tidy")],
    ],
  ])("a formatter that rewrites %s settles", (_how, script) => {
    const it = feed(script);
    expect([it.starts.length, it.loops]).toEqual([2, []]);
  });

  test("a script that makes and removes the same file in every run settles", () => {
    expect(feed((it) => [it.write("a", "x", "lock"), it.pass(200), it.write("a", null, "lock")]).starts).toHaveLength(
      2,
    );
  });

  test("someone else's file that comes and goes at once during each rerun is never taken for an echo", () => {
    expect(feed((it, n) => n < 4 && [it.write("a", "x", `g${n}`), it.write("a", null, `g${n}`)]).starts).toHaveLength(
      4,
    );
  });

  test("two formatters on one file settle", () => {
    expect(feed((it) => it.write("ab", "tidy"), [task("a"), task("b")], 99).starts.length).toBeLessThanOrEqual(6);
  });

  test.each([
    ["an edit", (it) => it.write("a", "edited")],
    ["an edit that is undone", (it) => [it.write("a", "edited"), it.write("a", "tidy")]],
    ["a cut that is undone later", (it) => [it.write("a", "ti"), it.pass(200), it.write("a", "tidy")]],
    ["an emptying", (it) => it.write("a", "")],
    ["an emptying that is undone later", (it) => [it.write("a", ""), it.pass(200), it.write("a", "tidy")]],
    ["a new file that goes again later", (it) => [it.write("a", "new", "g"), it.pass(200), it.write("a", null, "g")]],
    ["a removal", (it) => it.write("a", null)],
    ["a new file", (it) => it.write("a", "new", "g")],
  ])("%s during the rerun earns another run", (_what, edit) => {
    const it = feed((it, n) => (n === 1 ? it.write("a", "tidy") : n === 2 && edit(it)));
    expect(it.starts).toHaveLength(3);
  });

  test("a rule that feeds itself new bytes is told of once, and spaced", () => {
    const it = feed((it) => it.write("a"));
    expect(it.times()).toEqual([100, 200, 300, 400, 1400, 2400, 3400, 4400]);
    expect(it.loops).toEqual([["a", ["f"]]]);
  });

  test("a person who saves during several slow runs in a row is neither told of a loop nor slowed", () => {
    const it = feed((it) => [it.write("a"), it.pass(1500)]);
    expect([it.times().at(-1) - it.times().at(-2), it.loops]).toEqual([1600, []]);
  });

  test("a dev server is restarted for the same bytes, any number of times, with no notice", () => {
    const it = world([task("a", { onBusy: "restart" })]);
    for (let n = 0; n < 8; n++) {
      it.write("a", "same");
      it.pass(100);
      if (it.stopped.has("a")) it.finish("a");
      it.pass(2000);
    }
    expect([it.starts.length, it.loops]).toEqual([8, []]);
  });
});

test("whatever happens, each change gets a run that began after it, and no task runs twice at once", () => {
  const id = fc.constantFrom("a", "b", "c");
  const policy = fc.record({
    revision: fc.constantFrom("1", "1", "2"),
    stage: fc.constantFrom(Stage.Rule, Stage.Rule, Stage.Migration),
    debounceMs: fc.constantFrom(0, 100, 400),
    onBusy: fc.constantFrom("queue", "restart"),
    retry: fc.constantFrom(undefined, { delayMs: 300, attempts: 2 }),
  });
  const manifest = fc
    .dictionary(id, policy, { minKeys: 1 })
    .map((all) => Object.entries(all).map(([name, more]) => task(name, more)));
  const step = fc.oneof(
    { weight: 4, arbitrary: fc.tuple(fc.constant("change"), id, fc.constantFrom("f", "g")) },
    { weight: 4, arbitrary: fc.tuple(fc.constant("pass"), fc.constantFrom(1, 50, 100, 450, 2000)) },
    { weight: 4, arbitrary: fc.tuple(fc.constant("exit"), id, fc.constantFrom("done", "retry")) },
    fc.tuple(fc.constant("reload"), manifest),
    fc.tuple(fc.constant("trigger"), id),
    fc.tuple(fc.constant("git"), fc.boolean()),
    fc.tuple(fc.constant("state"), fc.constantFrom("open", "paused")),
  );
  return holds(
    fc.property(
      manifest,
      fc.integer({ min: 1, max: 3 }),
      fc.array(step, { maxLength: 60, size: "max" }),
      (first, jobs, steps) => {
        const it = world(first, jobs);
        const owed = new Set();
        let tasks = first;
        let edits = 0;
        it.onStart = (name, { paths }) => {
          expect([it.running.has(name), it.git, it.running.size < jobs]).toEqual([false, false, true]);
          for (const path of [...paths, "by hand"]) owed.delete(`${name} ${path}`);
        };
        const owe = (name, what) => tasks.some((known) => known.id === name) && owed.add(`${name} ${what}`);
        const actions = {
          change: (name, path) => [owe(name, path), it.write(name, `${++edits}`, path)],
          pass: it.pass,
          exit: (name, outcome) => it.running.has(name) && it.finish(name, outcome),
          reload(next) {
            tasks = next;
            for (const debt of owed) if (!next.some((known) => known.id === debt[0])) owed.delete(debt);
            it.scheduler.configure(next, jobs);
          },
          trigger: (name) => [owe(name, "by hand"), it.scheduler.request([name], "manual")],
          git: (busy) => Object.assign(it, { git: busy }),
          state: (state) => it.scheduler.setState(state),
        };
        for (const [action, ...args] of [...steps, ["git", false], ["state", "open"]]) actions[action](...args);
        for (let round = 0; round < 10; round++) {
          for (const name of [...it.running]) it.finish(name);
          it.pass(5000);
        }
        expect([[...owed], it.scheduler.idle, it.timers.size]).toEqual([[], true, 0]);
      },
    ),
    1500,
  );
});
