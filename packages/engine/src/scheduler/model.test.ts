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
  readsDatabase: fc.boolean(),
  ignoresMigration: fc.constantFrom(false, false, true),
  /** Only where it restarts. It keeps running, and has to say when it is ready. */
  service: fc.boolean(),
});
const manifest = fc.dictionary(slot, rule, { minKeys: 1 });

const step = fc.oneof(
  { weight: 4, arbitrary: fc.tuple(fc.constant("save"), file, fc.constantFrom("x", "y", "X", null)) },
  { weight: 4, arbitrary: fc.tuple(fc.constant("pass"), fc.constantFrom(1, 50, 100, 450, 2000)) },
  { weight: 4, arbitrary: fc.tuple(fc.constant("exit"), slot, fc.constantFrom("done", "done", "retryable")) },
  { weight: 2, arbitrary: fc.tuple(fc.constant("migrate"), fc.constantFrom("v1", "v2", "v3", undefined)) },
  { weight: 2, arbitrary: fc.tuple(fc.constant("ready"), slot) },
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
  const startedAs = new Map();
  /** The ids of the tasks that have some reason for a run, and of those that were asked for one. */
  const mayRun = new Set();
  const mustRun = new Set();
  /** The database's version, and by id the one that each task's last run is sure to have seen. */
  let version = "v1";
  const seenVersion = new Map();
  const failed = new Set();
  /** By id: whether the last run was for a new version, and how many such runs in a row have ended on yet another. */
  const wasBehind = new Map();
  const chasing = new Map();
  const follows = ({ id, readsDatabase, ignoresMigration }) => readsDatabase || (failed.has(id) && !ignoresMigration);
  const isBehind = (each) => follows(each) && version !== undefined && seenVersion.get(each.id) !== version;
  it.scheduler.databaseChanged(version);

  it.onStart = (started) => {
    const { id, files, after } = started;
    const isBehindAtStart = isBehind(started);
    const hasReason = mayRun.delete(id) || isBehindAtStart;
    const slotsInUse = [...it.running].filter((other) => it.scheduler.tasks.get(other).task.takesSlot).length;
    const hasSlot = !started.takesSlot || slotsInUse < jobs;
    expect([it.running.has(id), it.git, hasSlot, hasReason]).toEqual([false, false, true, true]);
    for (const earlier of after) expect(["idle", "ok", "ready"]).toContain(it.state(earlier));
    for (const set of [mustRun, failed]) set.delete(id);
    wasBehind.set(id, isBehindAtStart);
    seenVersion.set(id, version);
    startedAs.set(id, started);
    seen.set(id, new Map([...files].map((path) => [path, it.files.get(path)])));
  };

  function configure(rules) {
    const before = tasks;
    tasks = new Map();
    for (const [key, more] of Object.entries(rules).sort(([a], [b]) => a.localeCompare(b))) {
      const [old, previous] = [before.get(key), [...tasks.values()].at(-1)];
      const after = more.follows && previous && more.stage === Stage.Rule ? [previous.id] : [];
      // Being a service is part of a rule's revision, and only a rule can be one.
      const service = more.service && more.onBusy === "restart" && more.stage === Stage.Rule;
      const revision = `${more.revision[0]}${service ? " as a service" : ""}`;
      const id = old?.id ?? `${key}${++ids}`;
      const next = task(id, { ...more, after, id, service, revision, takesSlot: more.onBusy === "queue" });
      if (!old) seenVersion.set(id, version);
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
    if (outcome === "retryable" && !it.stopped.has(id)) failed.add(id);
    const endsOnAnother = version !== undefined && seenVersion.get(id) !== version;
    chasing.set(id, wasBehind.get(id) && endsOnAnother ? (chasing.get(id) ?? 0) + 1 : 0);
    if (chasing.get(id) >= 2 && !ended?.readsDatabase) seenVersion.set(id, version);
    it.finish(id, outcome);
  }

  function ready(id) {
    const { task: each, run } = it.scheduler.tasks.get(id) ?? {};
    if (each?.service && run && run.readyAt === undefined && !it.stopped.has(id)) it.scheduler.ready(id);
  }

  const actions = {
    save,
    pass: it.pass,
    exit: (key, outcome) =>
      exit(
        [...it.running].find((id) => id.startsWith(key)),
        outcome,
      ),
    ready: (key) => ready(tasks.get(key)?.id),
    migrate(to) {
      if (to === version) return;
      version = to;
      for (const id of it.running) if (startedAs.get(id).onBusy === "queue") seenVersion.set(id, undefined);
      it.scheduler.databaseChanged(to);
    },
    reload: configure,
    rename(key) {
      // What was only waiting for git to be asked again goes on first, since that is not the rename's doing.
      it.scheduler.databaseChanged(version);
      const stopped = it.stopped.size;
      const rename = ([each, old]) => [each, each === key ? { ...old, name: `${old.name}!` } : old];
      configure(Object.fromEntries([...tasks].map(rename)));
      expect(it.stopped.size).toBe(stopped);
    },
    trigger(key) {
      const id = tasks.get(key)?.id;
      for (const set of [mayRun, mustRun]) set.add(id);
      it.scheduler.request([id], { cause: "manual" });
    },
    git: (busy) => Object.assign(it, { git: busy }),
    mode: (mode) => it.scheduler.setMode(mode),
  };

  configure(first);
  for (const [action, ...args] of [...steps, ["git", false], ["mode", "open"], ["migrate", "v2"]])
    actions[action](...args);
  for (let round = 0; round < 60; round++) {
    for (const id of [...it.running]) {
      if (startedAs.get(id).service && !it.stopped.has(id)) ready(id);
      else exit(id, "done");
    }
    it.pass(2000);
  }

  const working = [...it.running].filter((id) => it.scheduler.tasks.get(id).isWorking);
  expect([working, it.timers.size, it.scheduler.tasks.size]).toEqual([[], 0, tasks.size]);
  for (const each of tasks.values()) {
    const { id, files, after } = each;
    if (it.state(id) === "blocked") {
      expect(["failed", "held", "blocked"]).toContain(it.state(after[0]));
      continue;
    }
    const now = new Map([...files].map((path) => [path, it.files.get(path)]));
    const atRest = it.running.has(id) ? "running" : "idle";
    expect([seen.get(id), isBehind(each), mustRun.has(id), it.scheduler.tasks.get(id).kind]).toEqual([
      now,
      false,
      false,
      atRest,
    ]);
  }
}

test("whatever happens, each task ends up having run on its files and the database as they are, in order, and never for nothing", () =>
  holds(
    fc.property(manifest, fc.integer({ min: 1, max: 3 }), fc.array(step, { maxLength: 60, size: "max" }), play),
    1500,
  ));
