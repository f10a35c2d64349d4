import type { Project } from "@gel-watch/config";
import type { Diagnostic, EventOf, Notice, RuleState, Sink, WatchEvent } from "@gel-watch/events";
import { describeLosses, whyWaiting } from "@gel-watch/text";
import type { Dispatcher } from "../dispatcher.ts";
import type { Position } from "../scheduler/order.ts";
import type { TaskState } from "../scheduler/task-state.ts";
import { Stage, type Task } from "../task.ts";
import { awaitsAcceptance, type Entry, idleEntry, type Report, reportOf } from "./report.ts";
import { RunLog } from "./run-log.ts";

/** What each notice about the database comes to in a few words. With none, the trouble is over. */
const DATABASE_NOTICES: Partial<Record<Notice["code"], string | null>> = {
  "database-unreachable": "database unreachable",
  "database-locked": "database locked",
  "gel-failed": "gel failed",
  "migration-paused": "migrating paused",
  "database-back": null,
  "migration-resumed": null,
};

const HELD_REASONS = {
  paused: "paused",
  retry: "will retry",
  loop: "it may be feeding itself",
  "steady-writes": "files keep changing",
};

/** Computes the one status of a watcher. The scheduler says what is due or running, and the events say how runs went. */
export class StatusTracker implements Sink {
  /** Trouble with the database lasts after its notice has scrolled away, and no run shows it. */
  databaseTrouble?: { summary: string; message: string };
  readonly #dispatcher: Dispatcher;
  /** By the task's id, and by the hook's name. */
  readonly #taskLogs = new Map<string, RunLog>();
  readonly #hookLogs = new Map<string, RunLog>();
  readonly #logOfRun = new Map<number, RunLog>();
  #project: Project;
  #ids: string[] = [];
  #manifestProblems: Diagnostic[] = [];

  constructor(dispatcher: Dispatcher, project: Project) {
    this.#dispatcher = dispatcher;
    this.#project = project;
  }

  /** Call with the tasks in force, in the order in which they are to be listed. */
  follow(project: Project, tasks: Task[]): void {
    for (const name of Object.keys(this.#project.hooks)) if (!(name in project.hooks)) this.#hookLogs.delete(name);
    this.#project = project;
    this.#ids = tasks.map(({ id }) => id);
    for (const id of this.#taskLogs.keys()) if (!this.#ids.includes(id)) this.#taskLogs.delete(id);
  }

  write(event: WatchEvent): void {
    if (event.type === "run.started") this.#logOfRun.set(event.run, this.#logFor(event));
    if ("run" in event && event.type !== "run.ready") this.#logOfRun.get(event.run)?.write(event);
    if (event.type === "run.finished") this.#logOfRun.delete(event.run);
    else if (event.type === "config.reloaded") this.#manifestProblems = [];
    else if (event.type === "config.invalid") {
      this.#manifestProblems = event.problems.map(({ message, file, line }) => ({ message, file, line, column: null }));
    } else if (event.type === "notice" && event.code in DATABASE_NOTICES) {
      const summary = DATABASE_NOTICES[event.code];
      this.databaseTrouble = summary ? { summary, message: event.message } : undefined;
    }
  }

  /** The listener is called when a state may have changed without an event to tell of it. */
  onChange(listener: () => void): () => void {
    return this.#dispatcher.onProgress(listener);
  }

  /** The state now. With `names`, only of those and of what they wait for. */
  report(names: string[] = []): Report {
    return this.reportOn(this.statesOf(this.idsOf(names)), this.#dispatcher.scheduler.positions());
  }

  reportOn(states: TaskState[], positionOf: (state: TaskState) => Position): Report {
    return reportOf(states.flatMap((state) => this.#entriesOf(state, positionOf(state))));
  }

  /** The ids of the tasks that have these names, or that run these hooks. With no names, `undefined` stands for all. */
  idsOf(names: string[]): string[] | undefined {
    if (names.length === 0) return undefined;
    const named = this.#ids.filter((id) => names.includes(this.#dispatcher.scheduler.tasks.get(id)?.task.name ?? ""));
    return [...named, ...names.filter((name) => Object.hasOwn(this.#project.hooks, name)).map(taskOfHook)];
  }

  /** These tasks and all that they wait for, in the order in which they are listed. */
  statesOf(ids: string[] | undefined): TaskState[] {
    const { tasks } = this.#dispatcher.scheduler;
    const states = this.#ids.flatMap((id) => tasks.get(id) ?? []);
    const wanted = new Set(ids ?? this.#ids);
    for (const id of ids ? wanted : []) {
      const task = tasks.get(id)?.task;
      for (const earlier of task?.after ?? []) wanted.add(earlier);
      const stage = task?.ignoresMigration ? Stage.Migration : (task?.stage ?? Stage.Reload);
      for (const other of states) if (other.task.stage < stage) wanted.add(other.task.id);
    }
    return states.filter(({ task }) => task.stage === Stage.Reload || wanted.has(task.id));
  }

  /** The events of a run, with the end of its output, if that is the last failure of its rule or hook. */
  failure(run: number): WatchEvent[] {
    const logs = [...this.#taskLogs.values(), ...this.#hookLogs.values()];
    return logs.find(({ failure }) => failure?.run === run)?.failure?.events ?? [];
  }

  /** The events of the runs that have left something in this report failed, or waiting for a retry. */
  failuresIn({ entries }: Report): WatchEvent[] {
    return entries.flatMap(({ state, last }) =>
      last && (state === "failed" || state === "held") ? this.failure(last.run) : [],
    );
  }

  /** The names that `report` can be asked for. */
  get knownNames(): string[] {
    const hooks = Object.keys(this.#project.hooks).filter((name) => this.#ids.includes(taskOfHook(name)));
    return [...this.#ids.flatMap((id) => this.#dispatcher.scheduler.tasks.get(id)?.task.name ?? []), ...hooks];
  }

  #logFor({ kind, name }: EventOf<"run.started">): RunLog {
    if (kind === "hook") return this.#hookLogs.getOrInsert(name, new RunLog());
    // A rule may be named "migrate" too, and a reload may have given one rule's name to another that still runs.
    const task = this.#dispatcher.running.find(
      (each) => each.name === name && kindOf(each) === kind && !this.#taskLogs.get(each.id)?.running,
    );
    return task ? this.#taskLogs.getOrInsert(task.id, new RunLog()) : new RunLog();
  }

  #entriesOf(state: TaskState, position: Position): Entry[] {
    const { task } = state;
    const kind = kindOf(task);
    const own = entryOf(
      task.name ?? this.#project.manifest,
      kind,
      task.id,
      position.state,
      this.#taskLogs.get(task.id),
    );
    own.reason = reasonOf(state, position);
    own.service = task.service === true;
    if (kind === "rule") return [own];
    if (kind === "manifest") {
      return own.state === "idle" || own.state === "ok" ? [] : [{ ...own, diagnostics: this.#manifestProblems }];
    }

    const hooks = this.#hookEntries(state);
    const failedHook = hooks.find((hook) => hook.state === "failed" || hook.state === "held");
    if (own.state === "failed" && failedHook && own.last?.status !== "failed") {
      // The task has failed, but the fault is its hook's.
      const blocked = failedHook.name.endsWith(".before");
      Object.assign(
        own,
        blocked
          ? { state: "blocked", reason: whyWaiting({ reason: "blocked", on: [failedHook.name] }) }
          : { state: "ok" },
      );
    } else if ((own.state === "failed" || own.state === "held") && this.databaseTrouble) {
      const { summary, message } = this.databaseTrouble;
      Object.assign(own, { reason: summary, diagnostics: [{ message, file: null, line: null, column: null }] });
    } else if (awaitsAcceptance(own)) {
      const message = `It would lose ${describeLosses(own.last?.losses ?? [])}. \`gel-watch accept\` applies it.`;
      Object.assign(own, {
        reason: "would lose data",
        diagnostics: [{ message, file: null, line: null, column: null }],
      });
    }
    return [own, ...hooks];
  }

  /** The hooks that a database task has run. One that failed no longer counts once the task has succeeded without it. */
  #hookEntries({ task, result, resultStartedAt }: TaskState): Entry[] {
    return [...this.#hookLogs].flatMap(([name, log]) => {
      if (taskOfHook(name) !== task.id) return [];
      if (log.running) return entryOf(name, "hook", task.id, "running", log);
      if (log.last?.status === "ok") return entryOf(name, "hook", task.id, "ok", log);
      if (result === "ok" && resultStartedAt > log.endedAt) return [];
      return entryOf(name, "hook", task.id, log.last?.status === "cancelled" ? "held" : "failed", log);
    });
  }
}

function taskOfHook(name: string): string {
  return name.startsWith("config.") ? "sync" : "migrate";
}

function kindOf({ id, stage }: Task): Entry["kind"] {
  if (stage === Stage.Reload) return "manifest";
  return id === "migrate" || id === "sync" ? id : "rule";
}

function entryOf(name: string, kind: Entry["kind"], taskId: string, state: RuleState, log = new RunLog()): Entry {
  const { running, last } = log;
  const diagnostics = state === "failed" || state === "held" ? (last?.diagnostics ?? []) : [];
  return { ...idleEntry(name), state, diagnostics, kind, taskId, running, last, lastFailure: log.failure?.run ?? null };
}

function reasonOf({ next }: TaskState, { state, waitsFor, heldFor }: Position): string | null {
  const on = waitsFor.flatMap(({ task }) => task.name ?? []);
  if (state === "blocked") return whyWaiting({ reason: "blocked", on });
  if (state === "held") return heldFor ? HELD_REASONS[heldFor] : null;
  return state === "due" && next?.announced ? whyWaiting({ reason: next.announced, on }) : null;
}
