import type { EventStream } from "@gel-watch/events";
import type { GitHold } from "./git-hold.ts";
import type { Job } from "./job.ts";
import { systemClock } from "./scheduler/clock.ts";
import { Scheduler } from "./scheduler/scheduler.ts";
import type { Outcome, Trigger } from "./scheduler/task.ts";

interface Surroundings {
  events: EventStream;
  /** Left out, nothing waits for git. */
  git?: GitHold;
  settle(paths: string[]): Promise<void>;
  /** Called after each run. */
  onFinished?(): void;
}

/** Carries out what the scheduler decides: starts and stops jobs, and turns its words into events. */
export class Dispatcher {
  readonly scheduler: Scheduler;
  readonly #surroundings: Surroundings;
  readonly #active = new Map<string, { controller: AbortController; done: Promise<void> }>();
  #jobs = new Map<string, Job>();

  constructor(surroundings: Surroundings) {
    const { events, git } = surroundings;
    this.#surroundings = surroundings;
    this.scheduler = new Scheduler({
      clock: systemClock,
      gitHold: () => git?.remainingMs() ?? 0,
      start: (id, trigger) => this.#start(id, trigger),
      stop: (id) => this.#active.get(id)?.controller.abort(),
      waiting: (id, reason) => {
        const name = this.#jobs.get(id)?.name;
        if (name !== undefined) events.emit({ type: "run.waiting", name, reason });
      },
      looping: (id, paths) =>
        events.notice("warning", "rule-loop", describeLoop(this.#jobs.get(id)?.name ?? id, paths)),
    });
  }

  has(id: string): boolean {
    return this.#jobs.has(id);
  }

  /** Replaces the jobs. Returns those that are new or revised, and the paths still owed a run by those that are gone. */
  configure(jobs: Job[], slots: number): { fresh: Job[]; unserved: string[] } {
    const fresh = jobs.filter((job) => this.#jobs.get(job.id)?.revision !== job.revision);
    this.#jobs = new Map(jobs.map((job) => [job.id, job]));
    return { fresh, unserved: this.scheduler.configure(jobs, slots) };
  }

  /** Asks for the runs that these jobs are owed at their start. Earlier stages come first, so later ones wait for them. */
  async requestFirstRuns(jobs: Job[]): Promise<void> {
    for (const job of jobs.toSorted((a, b) => a.stage - b.stage)) {
      const first = await job.firstRun?.();
      if (first) this.scheduler.request([job.id], first.cause, first.paths);
    }
  }

  /** Starts nothing more, stops what runs, and waits for it. */
  async close(): Promise<void> {
    this.scheduler.setState("held");
    for (const { controller } of this.#active.values()) controller.abort();
    await Promise.all([...this.#active.values()].map(({ done }) => done));
  }

  #start(id: string, trigger: Trigger): void {
    const { events, git, settle, onFinished } = this.#surroundings;
    const job = this.#jobs.get(id);
    if (!job) throw new Error(`the scheduler started ${id}, which is no job`);
    const controller = new AbortController();
    const done = job
      .run(trigger, {
        signal: controller.signal,
        settle: () => settle(trigger.paths),
        gitIsWriting: () => git?.lockedAt !== undefined,
      })
      .catch((error): Outcome => {
        events.notice("error", "internal-error", `${job.name ?? id}: ${describeFailure(error)}`);
        return "done";
      })
      .then((outcome) => {
        this.#active.delete(id);
        this.scheduler.finished(id, outcome);
        onFinished?.();
      });
    this.#active.set(id, { controller, done });
  }
}

/** Parts of the program are loaded when they are first needed, and an upgrade can have taken them away by then. */
function describeFailure(error: unknown): string {
  return error instanceof BuildMessage || error instanceof ResolveMessage
    ? "gel-watch's own files were removed or replaced while it ran. Start it again."
    : String(error);
}

function describeLoop(name: string, paths: string[]): string {
  const files = paths.slice(0, 3).join(", ").toWellFormed() + (paths.length > 3 ? ` and ${paths.length - 3} more` : "");
  return `${name} may be feeding itself: each run was followed by new content in ${files}. Its reruns are now 1 s apart. If a script writes these files, add them to the rule's ignore.`;
}
