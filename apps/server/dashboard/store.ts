import type { EventOf, FeedMessage, RunKind, Status, StatusEntry, WatchEvent } from "@gel-watch/events";
import { counted, describeDiagnostic } from "@gel-watch/text";
import { Log } from "./log.ts";
import { Notes } from "./notes.ts";

const KEPT_RUNS = 200;
const KEPT_CHARACTERS = 32 * 1024 * 1024;
/** The watcher keeps this much of a failure's output. A page that has more has no need to ask for it. */
const FAILURE_CHARACTERS = 256 * 1024;

type RunState = "running" | "ready" | "unknown" | EventOf<"run.finished">["status"];

/** Either end of a run is missing if it lay in a gap. */
export interface Run {
  id: number;
  name: string;
  kind: RunKind;
  state: RunState;
  started?: EventOf<"run.started">;
  finished?: EventOf<"run.finished">;
  log: Log;
  /** Some of its events were no longer kept when we asked for them. */
  incomplete: boolean;
  /** Its output is what the watcher keeps of a last failure. */
  restored?: boolean;
}

/** A sentence for each way in which the page has less than the run printed. */
export function omissionsOf({ incomplete, log: { droppedLines } }: Run): string[] {
  return [
    ...(incomplete ? ["Some of this run's output was no longer kept by the watcher."] : []),
    ...(droppedLines > 0 ? [`The first ${counted(droppedLines, "line")} are no longer kept.`] : []),
  ];
}

/** A failure still stands while the next run is held back, by a pause or by the wait for a retry. */
export function hasFailed({ state, last, diagnostics, acceptable }: StatusEntry): boolean {
  if (state !== "held" || acceptable) return state === "failed";
  return diagnostics.length > 0 || last?.status === "failed" || last?.status === "timeout";
}

/** All that the page shows. Where each rule stands is the watcher's status; the events give only runs and notices. */
export class Store {
  watcherId = "";
  status?: Status;
  readonly runs = new Map<number, Run>();
  notes = new Notes();
  /** The run that the last refused request was about. A run that had just ended needs no stopping, so only a hold shows this. */
  refusedRun?: number;
  connection: "connecting" | "live" | "lost" | "stopped" | "refused" = "connecting";

  get isLive(): boolean {
    return this.connection === "live";
  }

  /** The manifest and the database first, since the rules wait for them. */
  get entries(): StatusEntry[] {
    return [...(this.status?.others ?? []), ...(this.status?.rules ?? [])];
  }

  get failures(): StatusEntry[] {
    return this.entries.filter(hasFailed);
  }

  /** Oldest first. After a gap, runs do not arrive in that order. */
  get timeline(): Run[] {
    return [...this.runs.values()].sort((a, b) => a.id - b.id);
  }

  /** The run to show while none is chosen: the newest, unless all is still and a failure stands. */
  get featured(): Run | undefined {
    const newest = this.timeline.at(-1);
    const failure = this.failures.find(({ last }) => last)?.last;
    return newest?.state === "running" || !failure ? newest : this.runs.get(failure.run);
  }

  apply(message: FeedMessage): void {
    this.notes.apply(message);
    switch (message.type) {
      case "hello":
        if (message.id !== this.watcherId) this.#reset(message.id);
        break;
      case "status":
        this.#adopt(message.status);
        break;
      case "gap":
        for (const run of this.runs.values()) if (!run.finished) run.incomplete = true;
        break;
      case "run.started":
        Object.assign(this.#run(message), { started: message, incomplete: false });
        this.#run(message).log.resize(message.terminal);
        break;
      case "run.output":
        this.#run(message).log.add(message.text);
        break;
      case "run.resized":
        this.#run(message).log.resize(message.terminal);
        break;
      case "run.ready":
        this.#run(message).state = "ready";
        break;
      case "run.finished":
        this.#finish(message);
        break;
      case "error":
        this.refusedRun = message.run;
        break;
      case "stopped":
        this.connection = "stopped";
        break;
    }
  }

  /** The last failures of which the watcher has more output than the page. */
  get missingFailures(): number[] {
    const isMissing = (run: Run | undefined): boolean =>
      !run || (!run.restored && run.log.size < FAILURE_CHARACTERS && (run.incomplete || run.log.droppedLines > 0));
    return this.entries.flatMap(({ lastFailure: id }) => (id !== null && isMissing(this.runs.get(id)) ? id : []));
  }

  /** The rule, hook or migration that a run belongs to. */
  entryOf({ name, kind }: Pick<StatusEntry, "name" | "kind">): StatusEntry | undefined {
    return this.entries.find((entry) => entry.name === name && entry.kind === kind);
  }

  /** Takes the events that the watcher keeps of a failure, in place of what the page has of that run. */
  restore(events: WatchEvent[]): void {
    const [started] = events;
    if (started?.type !== "run.started") return;
    Object.assign(this.#run(started), { log: new Log(), restored: true });
    for (const event of events) this.apply(event);
  }

  /** Forgets the oldest runs and output, so that the page can stay open for weeks. */
  trim(): void {
    const named = new Set(this.entries.flatMap(({ run, last, lastFailure }) => [run, last?.run, lastFailure]));
    let size = [...this.runs.values()].reduce((sum, { log }) => sum + log.size, 0);
    for (const run of this.timeline) {
      if (run.restored && named.has(run.id)) continue;
      while (size > KEPT_CHARACTERS && run.log.size > 0) size -= run.log.dropOldest();
      if (this.runs.size <= KEPT_RUNS || named.has(run.id) || run.state === "running") continue;
      this.runs.delete(run.id);
      size -= run.log.size;
    }
  }

  #reset(watcherId: string): void {
    this.watcherId = watcherId;
    this.status = undefined;
    this.connection = "connecting";
    this.runs.clear();
    this.notes = new Notes();
    this.refusedRun = undefined;
  }

  /** The status also names runs whose events lay in a gap. */
  #adopt(status: Status): void {
    this.status = status;
    for (const run of this.runs.values()) {
      if (run.incomplete && !run.finished && !status.running.some((each) => each.run === run.id)) run.state = "unknown";
    }
    for (const started of status.running) {
      const run = this.#run(started);
      if (!run.started) run.log.resize(started.terminal);
      run.started = started;
    }
    for (const { last, run, state } of this.entries) {
      if (last && !this.runs.get(last.run)?.finished) this.apply(last);
      // A service whose port has closed is no longer ready, and no event says so.
      const current = this.runs.get(run ?? 0);
      if (current && (state === "ready" || state === "running")) current.state = state;
    }
    if (this.connection !== "stopped") this.connection = "live";
  }

  #finish(finished: EventOf<"run.finished">): void {
    const { kind, status: state, diagnostics } = finished;
    const { log } = Object.assign(this.#run(finished), { finished, kind, state });
    // A script prints its errors. A migration's are only in this event.
    if (kind === "migrate") for (const diagnostic of diagnostics) log.add(`${describeDiagnostic(diagnostic)}\n`);
    log.end();
  }

  #run({ run: id, name, kind = "rule" }: { run: number; name: string; kind?: RunKind }): Run {
    const run = this.runs.get(id) ?? { id, name, kind, state: "running", log: new Log(), incomplete: true };
    this.runs.set(id, run);
    return run;
  }
}
