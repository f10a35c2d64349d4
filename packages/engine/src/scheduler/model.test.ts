import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { holds } from "../../../../tests/support/property.ts";
import { task, world } from "../../../../tests/support/scheduler.ts";
import { bePatient } from "../../../../tests/support/until.ts";
import { Stage } from "../task.ts";

bePatient();

const slot = fc.constantFrom("a", "b", "c");
const file = fc.constantFrom("f", "g");

const rule = fc.record({
  name: fc.constantFrom("one", "two"),
  revision: fc.constantFrom("1", "1", "1", "2"),
  stage: fc.constantFrom(Stage.Rule, Stage.Rule, Stage.Rule, Stage.Migration),
  debounceMs: fc.constantFrom(0, 100, 400),
  onBusy: fc.constantFrom("queue", "queue", "restart"),
  retry: fc.constantFrom(undefined, { delayMs: 300, attempts: 2 }),
  files: fc.constantFrom("f", "g", "fg"),
  /** Whether each run rewrites its files in upper case, changed or not. */
  formats: fc.boolean(),
  /** Whether it comes after the rule before it. */
  follows: fc.boolean(),
});
const manifest = fc.dictionary(slot, rule, { minKeys: 1 });

const step = fc.oneof(
  { weight: 4, arbitrary: fc.tuple(fc.constant("save"), file, fc.constantFrom("x", "y", "X", null)) },
  { weight: 4, arbitrary: fc.tuple(fc.constant("pass"), fc.constantFrom(1, 50, 100, 450, 2000)) },
  { weight: 4, arbitrary: fc.tuple(fc.constant("exit"), slot, fc.constantFrom("done", "done", "retryable")) },
  fc.tuple(fc.constant("reload"), manifest),
  fc.tuple(fc.constant("rename"), slot),
  fc.tuple(fc.constant("trigger"), slot),
  fc.tuple(fc.constant("git"), fc.boolean()),
  fc.tuple(fc.constant("mode"), fc.constantFrom("open", "paused")),
);

function play(first, jobs, steps) {
  const it = world([], jobs);
  /** By slot. A rule that leaves the manifest and comes back has another id. */
  let tasks = new Map();
  let ids = 0;
  /** By id: each file as the task's last run began, or as it was when the task began to watch it. */
  const seen = new Map();
  /** The ids of the tasks that have some reason for a run, and of those that were asked for one. */
  const mayRun = new Set();
  const mustRun = new Set();

  it.onStart = (started) => {
    const { id, files, after } = started;
    expect([it.running.has(id), it.git, it.running.size < jobs, mayRun.delete(id)]).toEqual([false, false, true, true]);
    for (const earlier of after) expect(["idle", "ok"]).toContain(it.state(earlier));
    mustRun.delete(id);
    seen.set(id, new Map([...files].map((path) => [path, it.files.get(path)])));
  };

  function configure(rules) {
    const before = tasks;
    tasks = new Map();
    for (const [key, more] of Object.entries(rules).sort(([a], [b]) => a.localeCompare(b))) {
      const [old, previous] = [before.get(key), [...tasks.values()].at(-1)];
      const after = more.follows && previous && more.stage === Stage.Rule ? [previous.id] : [];
      const next = task(old?.id ?? `${key}${++ids}`, { ...more, after, id: old?.id ?? `${key}${ids}` });
      tasks.set(key, next);
      const known = seen.get(next.id) ?? new Map();
      seen.set(
        next.id,
        new Map([...next.files].map((path) => [path, known.has(path) ? known.get(path) : it.files.get(path)])),
      );
      if (old && old.revision !== next.revision) mayRun.add(next.id);
      if (old && old.revision !== next.revision && it.running.has(next.id)) mustRun.add(next.id);
    }
    it.scheduler.configure([...tasks.values()], jobs, ({ files }, path) => files.includes(path));
  }

  function save(path, text) {
    if (text === null && !it.files.has(path)) return;
    const watchers = [...tasks.values()].filter(({ files }) => files.includes(path)).map(({ id }) => id);
    for (const id of watchers) mayRun.add(id);
    it.write(watchers, text, path);
  }

  function exit(id, outcome) {
    if (!it.running.has(id)) return;
    const ended = [...tasks.values()].find((each) => each.id === id);
    // A server that rewrites its files restarts itself for ever, which is a loop and has its own tests.
    for (const path of ended?.formats && ended.onBusy === "queue" ? ended.files : []) {
      if (it.files.has(path)) save(path, it.files.get(path).toUpperCase());
    }
    if (outcome === "retryable" || it.stopped.has(id)) mayRun.add(id);
    it.finish(id, outcome);
  }

  const actions = {
    save,
    pass: it.pass,
    exit: (key, outcome) =>
      exit(
        [...it.running].find((id) => id.startsWith(key)),
        outcome,
      ),
    reload: configure,
    rename(key) {
      const stopped = it.stopped.size;
      const rename = ([each, old]) => [each, each === key ? { ...old, name: `${old.name}!` } : old];
      configure(Object.fromEntries([...tasks].map(rename)));
      expect(it.stopped.size).toBe(stopped);
    },
    trigger(key) {
      const id = tasks.get(key)?.id;
      for (const set of [mayRun, mustRun]) set.add(id);
      it.scheduler.request([id], "manual");
    },
    git: (busy) => Object.assign(it, { git: busy }),
    mode: (mode) => it.scheduler.setMode(mode),
  };

  configure(first);
  for (const [action, ...args] of [...steps, ["git", false], ["mode", "open"]]) actions[action](...args);
  for (let round = 0; round < 60; round++) {
    for (const id of [...it.running]) exit(id, "done");
    it.pass(2000);
  }

  expect([[...it.running], it.timers.size, it.scheduler.tasks.size]).toEqual([[], 0, tasks.size]);
  for (const { id, files, after } of tasks.values()) {
    if (it.state(id) === "blocked") {
      expect(["failed", "held", "blocked"]).toContain(it.state(after[0]));
      continue;
    }
    const now = new Map([...files].map((path) => [path, it.files.get(path)]));
    expect([seen.get(id), mustRun.has(id), it.scheduler.tasks.get(id).kind]).toEqual([now, false, "idle"]);
  }
}

test("whatever happens, each task ends up having run on its files as they are, in order, and never for nothing", () =>
  holds(
    fc.property(manifest, fc.integer({ min: 1, max: 3 }), fc.array(step, { maxLength: 60, size: "max" }), play),
    1500,
  ));
