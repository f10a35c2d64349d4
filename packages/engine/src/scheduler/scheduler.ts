import type { Cause, WaitReason } from "@gel-watch/events";
import type { Change } from "@gel-watch/watcher";
import type { Clock } from "./clock.ts";
import { Lane } from "./lane.ts";
import { merge } from "./lineage.ts";
import { type Outcome, Stage, type Task, type Trigger } from "./task.ts";

/** The scheduler's only ways to the world. None of them may call back into it before returning. */
export interface Ports {
  clock: Clock;
  /** Must lead to exactly one `finished`. */
  start(id: string, trigger: Trigger): void;
  stop(id: string): void;
  waiting(id: string, reason: WaitReason): void;
  looping(id: string, paths: string[]): void;
  /** For how many milliseconds git forbids a start; 0 for none. Asked only when a run is due. */
  gitHold(): number;
}

/**
 * Decides what runs when. It holds to two things: a task that had a change starts a run after it, and no task ever
 * has two runs at once.
 */
export class Scheduler {
  readonly #ports: Ports;
  readonly #lanes = new Map<string, Lane>();
  /** The lanes that are owed a run, in the order in which they get a slot. */
  readonly #owed = new Set<Lane>();
  readonly #running = new Set<Lane>();
  #jobs = Number.POSITIVE_INFINITY;
  #state: "held" | "open" | "paused" = "held";
  #cancelTimer?: () => void;

  /** It starts out held. */
  constructor(ports: Ports) {
    this.#ports = ports;
  }

  /** Whether any run is under way. */
  get busy(): boolean {
    return this.#running.size > 0;
  }

  get idle(): boolean {
    return this.#running.size === 0 && this.#owed.size === 0;
  }

  /** `held` starts nothing. `paused` starts only reloads and what is asked for by hand. Changes are kept in both. */
  setState(state: "held" | "open" | "paused"): void {
    this.#state = state;
    this.#advance();
  }

  /**
   * Replaces the tasks. One with the same id and revision keeps its run and its queue. Returns the paths for which
   * the tasks that are gone still owed a run.
   */
  configure(tasks: Task[], jobs: number): string[] {
    this.#jobs = jobs;
    const kept = new Set(tasks.map(({ id }) => id));
    const unserved = [...this.#lanes.values()].flatMap((lane) => (kept.has(lane.task.id) ? [] : this.#retire(lane)));
    for (const task of tasks) {
      const lane = this.#lanes.get(task.id) ?? new Lane(task);
      const outdated = lane.running && !lane.retired && lane.task.revision !== task.revision;
      this.#lanes.set(task.id, lane);
      lane.task = task;
      lane.retired = false;
      if (!outdated || !lane.running) continue;
      lane.request("change", lane.running.trigger.paths, this.#ports.clock.now());
      this.#owed.add(lane);
      this.#stop(lane);
    }
    this.#advance();
    return unserved;
  }

  /** Takes one batch of changes, by task. */
  changed(batch: Map<string, Change[]>): void {
    const now = this.#ports.clock.now();
    const suspects = [...this.#running].flatMap(
      (lane) => (lane.task.stage !== Stage.Reload && lane.suspect(now)) || [],
    );
    const lineage = suspects.length > 0 ? merge(suspects) : undefined;
    for (const [id, changes] of batch) this.#update(id, (lane) => lane.noteChanges(changes, lineage, now));
    this.#advance();
  }

  /** Asks for a run of each task without a debounce: for these paths, or else for all of its files. */
  request(ids: string[], cause: Cause, paths?: string[]): void {
    for (const id of ids) this.#update(id, (lane) => lane.request(cause, paths, this.#ports.clock.now()));
    this.#advance();
  }

  finished(id: string, outcome: Outcome): void {
    const lane = this.#lanes.get(id);
    if (!lane || !this.#running.delete(lane)) return;
    if (lane.finish(outcome, this.#ports.clock.now()) && outcome === "retry") this.#announce(lane, "retry");
    if (lane.retired) this.#lanes.delete(id);
    // To the back of the line, or a rule that is changed during each run would keep its slot for ever.
    this.#owed.delete(lane);
    if (lane.pending) this.#owed.add(lane);
    this.#advance();
  }

  #update(id: string, change: (lane: Lane) => void): void {
    const lane = this.#lanes.get(id);
    if (!lane || lane.retired) return;
    change(lane);
    if (lane.pending) this.#owed.add(lane);
    else this.#owed.delete(lane);
  }

  #retire(lane: Lane): string[] {
    const paths = lane.retired ? [] : [...(lane.pending?.paths.keys() ?? []), ...(lane.running?.trigger.paths ?? [])];
    lane.retired = true;
    lane.pending = undefined;
    this.#owed.delete(lane);
    if (lane.running) this.#stop(lane);
    else this.#lanes.delete(lane.task.id);
    return paths;
  }

  #stop(lane: Lane): void {
    if (!lane.running || lane.running.stopping) return;
    lane.running.stopping = true;
    this.#ports.stop(lane.task.id);
  }

  #announce(lane: Lane, reason: WaitReason): void {
    if (lane.waitingFor !== reason) this.#ports.waiting(lane.task.id, reason);
    lane.waitingFor = reason;
  }

  /** Starts all that may start, and sets the one timer for the next moment at which that could change. */
  #advance(): void {
    this.#cancelTimer?.();
    if (this.#state === "held") return;
    const { clock } = this.#ports;
    const now = clock.now();
    const eligible = [...this.#owed]
      .filter((lane) => this.#state === "open" || lane.task.stage === Stage.Reload || lane.pending?.cause === "manual")
      .sort((a, b) => a.task.stage - b.task.stage);
    // A task that waits out a retry delay holds up nobody.
    const active = [...this.#running, ...eligible.filter((lane) => lane.pending?.cause !== "retry")];
    // A reload is not over until the rules that it removed have stopped: one that was renamed may need its own port.
    let stage = Math.min(Stage.Rule, ...active.map((lane) => (lane.retired ? Stage.Reload : lane.task.stage)));
    let slots = this.#jobs - [...this.#running].filter((lane) => lane.task.takesSlot).length;
    let gitHold: number | undefined;
    let wakeAt = Number.POSITIVE_INFINITY;

    for (const lane of eligible) {
      if (lane.dueAt > now) {
        wakeAt = Math.min(wakeAt, lane.dueAt);
        continue;
      }
      if (lane.running && lane.task.onBusy === "queue") {
        this.#announce(lane, "busy");
        continue;
      }
      gitHold ??= this.#ports.gitHold();
      if (gitHold > 0) {
        wakeAt = Math.min(wakeAt, now + gitHold);
        this.#announce(lane, "git");
      } else if (lane.task.stage > stage) {
        if (stage === Stage.Migration) this.#announce(lane, "migration");
      } else if (lane.running) this.#stop(lane);
      else if (lane.task.takesSlot && slots <= 0) this.#announce(lane, "jobs");
      else {
        if (lane.task.takesSlot) slots--;
        stage = Math.min(stage, lane.task.stage);
        this.#start(lane, now);
      }
    }
    if (wakeAt < Number.POSITIVE_INFINITY) this.#cancelTimer = clock.after(wakeAt - now, () => this.#advance());
  }

  #start(lane: Lane, now: number): void {
    const tell = lane.takeLoopNotice();
    const trigger = lane.start(now);
    this.#owed.delete(lane);
    this.#running.add(lane);
    if (tell) this.#ports.looping(lane.task.id, trigger.paths);
    this.#ports.start(lane.task.id, trigger);
  }
}
