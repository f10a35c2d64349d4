import { Scheduler } from "../../packages/engine/src/scheduler/scheduler.ts";
import { Stage } from "../../packages/engine/src/task.ts";

export const task = (id, more = {}) => ({
  id,
  name: id,
  revision: "",
  stage: Stage.Rule,
  debounceMs: 100,
  onBusy: "queue",
  takesSlot: true,
  ...more,
});

const OUTCOMES = {
  retryable: { kind: "failed", retryable: true },
  "after-hook fails": { kind: "hook-failed", hook: "schema.update.after", side: "after" },
};

const content = (text) => (text === undefined ? undefined : { digest: text });

/** A scheduler on a fake clock and fake files, with a log of what it asked for. */
export function world(tasks, jobs = Number.POSITIVE_INFINITY) {
  const timers = new Set();
  const it = {
    now: 0,
    git: false,
    files: new Map([["f", "first"]]),
    starts: [],
    waits: [],
    loops: [],
    longRuns: [],
    running: new Set(),
    stopped: new Set(),
    onStart() {},
  };
  const scheduler = new Scheduler({
    clock: {
      now: () => it.now,
      wallTime: () => it.now,
      after(ms, action) {
        const timer = { at: it.now + ms, action };
        timers.add(timer);
        return () => timers.delete(timer);
      },
    },
    gitWaitMs: () => (it.git ? 50 : 0),
    start(started, trigger) {
      it.onStart(started, trigger);
      it.running.add(started.id);
      it.starts.push({ id: started.id, at: it.now, ...trigger });
    },
    stop: ({ id }) => it.stopped.add(id),
    waiting: ({ id }, reason, on) => it.waits.push([id, reason, ...on.map((other) => other.id)].join(" ")),
    looping: ({ id }, paths) => it.loops.push([id, paths]),
    busyForLong: ({ id }) => it.longRuns.push([id, it.now]),
    readDigest() {},
    progressed() {},
  });
  scheduler.configure(tasks, jobs);
  scheduler.setMode("open");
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
    /** Tells these tasks of a write. `null` removes the file. */
    write(ids, text = `${it.files.get("f")}+`, path = "f") {
      const change = { path, before: content(it.files.get(path)), after: content(text ?? undefined) };
      if (text === null) it.files.delete(path);
      else it.files.set(path, text);
      scheduler.changed(new Map([...ids].map((id) => [id, [change]])));
    },
    finish(id, outcome = "done") {
      it.running.delete(id);
      scheduler.finished(id, it.stopped.delete(id) ? { kind: "stopped" } : (OUTCOMES[outcome] ?? { kind: outcome }));
    },
    times: (id = "a") => it.starts.filter((start) => start.id === id).map(({ at }) => at),
    state: (id) => scheduler.positions()(scheduler.tasks.get(id)).state,
  });
}
