import { statSync } from "node:fs";
import type { Project } from "@gel-watch/config";
import type { Diagnostic, EventOf, Sink, WatchEvent } from "@gel-watch/events";
import { attempt } from "@gel-watch/files";
import type { Dispatcher } from "../dispatcher.ts";
import type { Runs } from "../runs.ts";
import type { Position } from "../scheduler/order.ts";
import type { TaskState } from "../scheduler/task-state.ts";
import type { Obstacle, Task } from "../task.ts";
import { Stage } from "../task.ts";
import { conditionOf, conditionOfHook, entryOf } from "./entries.ts";
import type { Entry, Report } from "./report.ts";
import { reportOf } from "./report.ts";
import { RunLog } from "./run-log.ts";

/** A task's own runs, and those of its hooks by their names. */
interface Logs {
  own: RunLog;
  hooks: Map<string, RunLog>;
}

/** Computes the one status of a watcher. The scheduler says where each task stands, and the events give the runs. */
export class StatusTracker implements Sink {
  /** Set while the database's version cannot be read. */
  databaseObstacle?: Obstacle;
  readonly #dispatcher: Dispatcher;
  readonly #runs: Runs;
  /** By the task's id, in the order in which the tasks are listed. */
  #logs = new Map<string, Logs>();
  readonly #logOfRun = new Map<number, RunLog>();
  readonly #root: string;
  #manifest: string;

  constructor(dispatcher: Dispatcher, runs: Runs, { root, manifest }: Project) {
    this.#root = root;
    this.#dispatcher = dispatcher;
    this.#runs = runs;
    this.#manifest = manifest;
  }

  /** Call with the tasks in force, in the order in which they are to be listed. */
  follow({ manifest }: Project, tasks: Task[]): void {
    this.#manifest = manifest;
    this.#logs = new Map(
      tasks.map(({ id, hooks: names = [] }) => {
        const { own = new RunLog(), hooks = [] } = this.#logs.get(id) ?? {};
        return [id, { own, hooks: new Map([...hooks].filter(([name]) => names.includes(name))) }];
      }),
    );
  }

  write(event: WatchEvent): void {
    if (event.type === "run.started") this.#logOfRun.set(event.run, this.#logFor(event));
    if ("run" in event && event.type !== "run.ready") this.#logOfRun.get(event.run)?.write(event);
    if (event.type === "run.finished") this.#logOfRun.delete(event.run);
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
    const schemaChecked =
      !this.databaseObstacle && states.some(({ kind, outcome }) => kind === "idle" && outcome?.schemaChecked);
    return reportOf(
      states.flatMap((state) => this.#entriesOf(state, positionOf(state))),
      schemaChecked,
    );
  }

  /** The ids of the tasks that have these names, or that run these hooks. With no names, `undefined` stands for all. */
  idsOf(names: string[]): string[] | undefined {
    if (names.length === 0) return undefined;
    const named = this.statesOf(undefined).filter(({ task }) => namesOf(task).some((name) => names.includes(name)));
    return named.map(({ task }) => task.id);
  }

  /** These tasks and all that they wait for, in the order in which they are listed. */
  statesOf(ids: string[] | undefined): TaskState[] {
    const { tasks } = this.#dispatcher.scheduler;
    const states = [...this.#logs.keys()].flatMap((id) => tasks.get(id) ?? []);
    if (!ids) return states;
    const wanted = new Set(ids);
    for (const id of wanted) {
      const task = tasks.get(id)?.task;
      for (const earlier of task?.after ?? []) wanted.add(earlier);
      const stage = task?.ignoresMigration ? Stage.Migration : (task?.stage ?? Stage.Reload);
      for (const other of states) if (other.task.stage < stage) wanted.add(other.task.id);
    }
    return states.filter(({ task }) => task.stage === Stage.Reload || wanted.has(task.id));
  }

  /** The events of a run, with the end of its output, if that is the last failure of its rule or hook. */
  failure(run: number): WatchEvent[] {
    const logs = [...this.#logs.values()].flatMap(({ own, hooks }) => [own, ...hooks.values()]);
    return logs.find(({ failure }) => failure?.run === run)?.failure?.events ?? [];
  }

  /** The events of the runs that have left something in this report failed, or waiting for a retry. */
  failuresIn({ entries }: Report): WatchEvent[] {
    return entries.flatMap(({ output, last }) => (last && output !== undefined ? this.failure(last.run) : []));
  }

  /** The names that `report` can be asked for. */
  get knownNames(): string[] {
    return this.statesOf(undefined).flatMap(({ task }) => namesOf(task));
  }

  #logFor({ run, kind, name }: EventOf<"run.started">): RunLog {
    const logs = this.#logs.get(this.#runs.taskOf(run) ?? "");
    return (kind === "hook" ? logs?.hooks.getOrInsert(name, new RunLog()) : logs?.own) ?? new RunLog();
  }

  #entriesOf(state: TaskState, position: Position): Entry[] {
    const { id: taskId, name = this.#manifest, kind, service = false } = state.task;
    const { own = new RunLog(), hooks = [] } = this.#logs.get(taskId) ?? {};
    const condition = conditionOf(state, position, this.databaseObstacle);
    if (kind === "manifest" && (condition.state === "idle" || condition.state === "ok")) return [];
    const hookEntries = [...hooks].flatMap(([hook, log]) => {
      const ofHook = conditionOfHook(log, state);
      return ofHook ? entryOf({ name: hook, kind: "hook", taskId, service: false }, ofHook, log) : [];
    });
    const entry = entryOf({ name, kind, taskId, service }, condition, own);
    if (position.blocked) entry.blocked = true;
    if (kind === "migrate") entry.breaks = standingBreaks(this.#root, own.last);
    return [entry, ...hookEntries];
  }
}

/** A query that has been saved since may well be mended. */
function standingBreaks(root: string, last: EventOf<"run.finished"> | null): Diagnostic[] {
  const isUntouched = ({ file }: Diagnostic): boolean | undefined =>
    attempt(() => Math.floor(statSync(`${root}/${file}`).ctimeMs) <= Date.parse(last?.time ?? ""));
  return last?.breaks?.filter(isUntouched) ?? [];
}

function namesOf({ name, hooks = [] }: Task): string[] {
  return name === undefined ? hooks : [name, ...hooks];
}
