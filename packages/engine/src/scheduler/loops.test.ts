import { expect, test } from "bun:test";
import { task, world } from "../../../../tests/support/scheduler.ts";
import { Stage } from "../task.ts";

/** Saves once, then lets `script` stand for each run until none is due. */
function saveOnce(script, tasks = [task("a")], mostRuns = 8) {
  const it = world(tasks);
  it.write(
    tasks.map(({ id }) => id),
    "saved",
  );
  for (let ticks = 0; ticks < 500 && it.starts.length < mostRuns; ticks++) {
    it.pass(100);
    for (const id of [...it.running]) {
      script(it, it.starts.length, id);
      it.finish(id);
    }
  }
  return it;
}

test.each([
  ["in one write", (it) => it.write("a", "tidy")],
  ["after truncating", (it) => [it.write("a", ""), it.pass(400), it.write("a", "ti"), it.write("a", "tidy")]],
  ["after removing", (it) => [it.write("a", null), it.pass(400), it.write("a", "tidy")]],
  [
    "through a temporary file",
    (it, n) => [it.write("a", "t", `t${n}`), it.pass(2000), it.write("a", null, `t${n}`), it.write("a", "tidy")],
  ],
])("a formatter that rewrites %s settles after two runs that change no byte", (_how, script) => {
  const it = saveOnce(script);
  expect([it.starts.length, it.loops, it.state("a")]).toEqual([3, [], "ok"]);
});

test("a script that makes and removes a file in every run settles", () => {
  expect(saveOnce((it) => [it.write("a", "x", "lock"), it.pass(200), it.write("a", null, "lock")]).starts).toHaveLength(
    2,
  );
});

test("two formatters on one file settle", () => {
  const it = saveOnce((it) => it.write("ab", "tidy"), [task("a"), task("b")], 99);
  expect(it.starts.length).toBeLessThanOrEqual(6);
});

test.each([
  ["an edit", (it) => it.write("a", "edited")],
  ["an edit that is undone", (it) => [it.write("a", "edited"), it.write("a", "tidy")]],
  ["an emptying that is undone later", (it) => [it.write("a", ""), it.pass(200), it.write("a", "tidy")]],
  ["a new file that goes again later", (it) => [it.write("a", "new", "g"), it.pass(3000), it.write("a", null, "g")]],
  ["a removal", (it) => it.write("a", null)],
  ["a new file", (it) => it.write("a", "new", "g")],
])("%s during the rerun earns another run", (_what, edit) => {
  const it = saveOnce((it, n) => (n === 1 ? it.write("a", "tidy") : n === 2 && edit(it)));
  expect(it.starts).toHaveLength(3);
});

test("a formatter that has settled still runs for a save with the same bytes", () => {
  const it = saveOnce((it) => it.write("a", "tidy"));
  it.write("a", "tidy");
  it.pass(100);
  expect(it.starts).toHaveLength(4);
});

test("a rule that feeds itself new bytes is told of once, spaced, and held", () => {
  const it = saveOnce((it) => it.write("a"));
  expect(it.times()).toEqual([100, 200, 300, 400, 1400, 2400, 3400, 4400]);
  expect([it.loops, it.state("a")]).toEqual([[["a", ["f"]]], "held"]);
});

test("two rules that feed each other are told of", () => {
  const it = saveOnce((it, _n, id) => it.write(id === "a" ? "b" : "a"), [task("a"), task("b")], 20);
  expect(it.loops.map(([id]) => id).sort()).toEqual(["a", "b"]);
});

test("a person who saves during several slow runs in a row is neither told of a loop nor slowed", () => {
  const it = saveOnce((it) => [it.write("a"), it.pass(1500)]);
  expect([it.times().at(-1) - it.times().at(-2), it.loops]).toEqual([1600, []]);
});

test("a rule whose output keeps a slow neighbour busy is in no loop, and a touch still runs it", () => {
  const it = world([task("a"), task("slow")]);
  for (let save = 1; save <= 10; save++) {
    it.write("a", save > 5 ? "same" : `${save}`);
    it.pass(100);
    it.write(["slow"], `${save}`, "out");
    it.finish("a");
    it.finish("slow");
    it.pass(1100);
  }
  expect([it.times().length, it.loops.filter(([id]) => id === "a")]).toEqual([10, []]);
});

/** A server that sees a change this long after each start. */
function restartAfter(delays, text) {
  const it = world([task("a", { onBusy: "restart" })]);
  const passUntil = (done) => {
    for (let ticks = 0; ticks < 500 && !done(); ticks++) it.pass(10);
  };
  it.scheduler.request(["a"], { cause: "start" });
  for (const delay of delays) {
    it.pass(delay);
    it.write("a", text);
    passUntil(() => it.stopped.has("a"));
    it.finish("a");
    passUntil(() => it.running.has("a"));
  }
  return it;
}

test("a server is restarted for each of a person's saves, with the same bytes too, and no notice", () => {
  const it = restartAfter([2000, 5000, 2500, 9000, 3000, 3100, 7000, 2000, 4000, 6000, 2000], "same");
  expect([it.starts.length, it.loops]).toEqual([12, []]);
});

test.each([200, 3000])("a server that writes its own file %d ms after each start is told of", (delay) => {
  expect(restartAfter(Array(10).fill(delay)).loops).toEqual([["a", ["f"]]]);
});

test("a background process that writes after each run is told of", () => {
  const it = saveOnce((it, _n, id) => [it.scheduler.leftProcesses(id), it.finish(id), it.pass(300), it.write("a")]);
  expect(it.loops).toEqual([["a", ["f"]]]);
});

test.each([
  ["two rules", [task("a"), task("b")], (it, id) => it.write(id === "a" ? "b" : "a", "same", id)],
  [
    "a rule and its follower",
    [task("a"), task("b", { after: ["a"], runsAfterEach: true })],
    (it, id) => id === "b" && it.write("a", "same", "b"),
  ],
])("%s that rewrite each other's files with the same bytes come to rest", (_who, tasks, script) => {
  const it = world(tasks);
  for (const path of "ab") it.files.set(path, "same");
  for (const text of ["saved", "saved again"]) {
    const before = it.starts.length;
    it.write("a", text);
    for (let ticks = 0; ticks < 200; ticks++) {
      it.pass(100);
      for (const id of [...it.running]) [script(it, id), it.finish(id)];
    }
    expect([it.starts[before].id, it.starts.length - before <= 4, it.loops]).toEqual(["a", true, []]);
  }
});

test("a rule that reads what each link of a long chain writes is in no loop", () => {
  const links = [..."bcdefghi"];
  const it = world([
    task("a"),
    ...links.map((id, at) => task(id, { after: [links[at - 1] ?? "a"], runsAfterEach: true })),
    task("reader"),
  ]);
  it.write("a");
  it.pass(100);
  for (const id of ["a", ...links]) {
    it.pass(150);
    it.finish("reader");
    it.pass(150);
    it.write(["reader"], id, id);
    it.finish(id);
  }
  it.pass(100);
  expect([it.times("reader").length, it.loops]).toEqual([9, []]);
});

test("a program that keeps writing, also between runs, is not taken for the script", () => {
  const it = world([task("a")]);
  for (let tick = 0; tick < 400; tick++) {
    it.write("a");
    it.pass(50);
    if (it.now - it.times().at(-1) >= 300) it.finish("a");
  }
  expect([it.times().length > 10, it.loops]).toEqual([true, []]);
});

test("many runs that overlap all start", () => {
  const tasks = Array.from({ length: 60 }, (_, at) => task(`rule ${at}`));
  const it = world(tasks);
  for (const isSecond of [false, true]) {
    for (const { id } of tasks) {
      it.write([id], `${id} ${isSecond}`);
      it.pass(250);
      if (!isSecond) it.finish(id);
    }
  }
  expect([it.running.size, it.loops]).toEqual([60, []]);
});

test("a rule that feeds itself does not have a failed after-hook run for ever", () => {
  const it = world([task("m", { stage: Stage.Migration }), task("a")]);
  it.write("m", "saved");
  it.pass(100);
  it.finish("m", "after-hook fails");
  it.pass(100);
  it.write("a", "saved");
  for (let ticks = 0; ticks < 300; ticks++) {
    it.pass(100);
    if (it.running.has("m")) it.finish("m", "after-hook fails");
    if (!it.running.has("a")) continue;
    it.pass(10);
    it.write("a", `text ${ticks}`);
    it.finish("a");
  }
  const runsOf = (id) => it.starts.filter((start) => start.id === id).length;
  expect([runsOf("m"), runsOf("a") > 10]).toEqual([3, true]);
});
