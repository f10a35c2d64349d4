import type { EventStream } from "@gel-watch/events";
import { counted, wholeSeconds } from "@gel-watch/text";
import type { GitWaits } from "./git-waits.ts";
import { unplaced } from "./output/diagnostic.ts";
import { systemClock } from "./scheduler/clock.ts";
import { Scheduler } from "./scheduler/scheduler.ts";
import type { ReadDigest, Snapshot } from "./snapshot.ts";
import type { Outcome, Task, Trigger } from "./task.ts";

interface DispatcherOptions {
  events: EventStream;
  /** Left out, nothing waits for git. */
  git?: GitWaits;
  /** Resolves when all that was written during a task's run is in its snapshot. */
  collectChanges(task: Task, snapshot: Snapshot): Promise<void>;
  readDigest: ReadDigest;
}

interface RunningTask {
  controller: AbortController;
  done?: Promise<void>;
}

/** Carries out what the scheduler decides: it starts and stops tasks, and turns the scheduler's reports into events. */
export class Dispatcher {
  readonly scheduler: Scheduler;
  readonly #options: DispatcherOptions;
  readonly #active = new Map<string, RunningTask>();
  readonly #listeners = new Set<() => void>();

  constructor(options: DispatcherOptions) {
    const { events, git, readDigest } = options;
    this.#options = options;
    this.scheduler = new Scheduler({
      clock: systemClock,
      readDigest,
      gitWaitMs: (task) => git?.remainingMs(task) ?? 0,
      start: (task, trigger, snapshot) => this.#start(task, trigger, snapshot),
      stop: ({ id }) => this.#active.get(id)?.controller.abort(),
      waiting({ name }, reason, others) {
        const on = others.length > 0 ? { on: others.flatMap((other) => other.name ?? []) } : {};
        if (name !== undefined) events.emit({ type: "run.waiting", name, reason, ...on });
      },
      looping: (task, paths) => events.notice("warning", "rule-loop", describeLoop(task, paths)),
      busyForLong: (task, runningMs) => events.notice("warning", "rule-busy", describeLongRun(task, runningMs)),
      progressed: () => {
        for (const listener of this.#listeners) listener();
      },
    });
  }

  /** The listener is called each time that a task may have moved on. Returns the function that takes it away again. */
  onProgress(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Resolves with the first value that `look` gives, now or after some progress. */
  until<T>(look: () => T | undefined, signal: AbortSignal): Promise<T | undefined> {
    return new Promise((resolve) => {
      const check = (): void => {
        const value = signal.aborted ? undefined : look();
        if (value === undefined && !signal.aborted) return;
        stopListening();
        signal.removeEventListener("abort", check);
        resolve(value);
      };
      const stopListening = this.onProgress(check);
      signal.addEventListener("abort", check);
      check();
    });
  }

  /** Starts nothing more, stops what runs, and waits for it. A service stops after those that may need it to clean up. */
  async close(): Promise<void> {
    this.scheduler.setMode("closed");
    const active = new Map(this.#active);
    const stop = async ([id, { controller, done }]: [string, RunningTask]): Promise<void> => {
      const followers = this.scheduler.tasks.get(id)?.task.service ? this.scheduler.runningAfter(id) : [];
      if (followers.length > 0) await Promise.all(followers.map((follower) => active.get(follower.task.id)?.done));
      controller.abort();
      await done;
    };
    await Promise.all([...active].map(stop));
  }

  #start(task: Task, trigger: Trigger, snapshot: Snapshot): void {
    const { events, git, collectChanges } = this.#options;
    const { id } = task;
    const controller = new AbortController();
    // A run can tell of its start before `run` returns, and must be listed as running by then.
    const active: RunningTask = { controller };
    this.#active.set(id, active);
    active.done = task
      .run(trigger, {
        signal: controller.signal,
        snapshot,
        collectChanges: () => collectChanges(task, snapshot).then(() => this.scheduler.changesCollected(id)),
        narrowTo: (step) => this.scheduler.narrow(step),
        gitIsLocked: () => git?.isLocked(task) ?? false,
        // A service can be ready before `run` has returned, and the scheduler must not be called while it calls us.
        onReady: () => queueMicrotask(() => this.scheduler.ready(id)),
        onUnready: () => queueMicrotask(() => this.scheduler.unready(id)),
        onBackgroundProcess: () => this.scheduler.leftProcesses(id),
      })
      .catch((error): Outcome => {
        const message = `${task.name ?? id}: ${error}`;
        events.notice("error", "internal-error", message);
        return { kind: "failed", obstacle: { summary: "internal error", diagnostics: [unplaced(message)] } };
      })
      .then((outcome) => {
        this.#active.delete(id);
        this.scheduler.finished(id, outcome);
      });
  }
}

function describeLoop({ name }: Task, paths: string[]): string {
  const more = paths.length > 3 ? ` and ${counted(paths.length - 3, "other file")}` : "";
  const files = paths.slice(0, 3).join(", ").toWellFormed() + more;
  return `${name} may be feeding itself: each run was followed by new content in ${files || "its files"}. Its reruns are now 1 s apart. If a script writes these files, add them to the rule's ignore.`;
}

function describeLongRun({ name }: Task, runningMs: number): string {
  return `${name} has been running for ${wholeSeconds(runningMs)}, and a change is waiting for it to end. If it is meant to keep running, give the rule service = true, and a change will restart it.`;
}
