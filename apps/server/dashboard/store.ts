import type { EventOf, FeedMessage, RuleSummary, RunKind, Status, WaitReason } from "@gel-watch/events";
import { Standing } from "@gel-watch/text";
import { Log } from "./log.ts";

const KEPT_RUNS = 200;
const KEPT_CHARACTERS = 32 * 1024 * 1024;
const KEPT_NOTICES = 4;

export type RunState = "running" | "unknown" | EventOf<"run.finished">["status"];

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
}

export interface Note {
  level: "info" | "warning" | "error";
  code: string;
  message: string;
}

const hasFailed = ({ state }: Run): boolean => state === "failed" || state === "timeout";

/** All that the page shows, built up from the feed's messages. */
export class Store {
  watcherId = "";
  root = "";
  rules: RuleSummary[] = [];
  readonly runs = new Map<number, Run>();
  /** By name, for rules, hooks and migrations alike. */
  readonly latest = new Map<string, Run>();
  readonly waiting = new Map<string, WaitReason>();
  problems: EventOf<"config.invalid">["problems"] = [];
  notes: Note[] = [];
  paused = false;
  standing = new Standing();
  connection: "connecting" | "live" | "lost" | "stopped" | "refused" = "connecting";

  /** The latest run of each name that failed, schema errors first and then the newest. */
  get failures(): Run[] {
    const rank = (run: Run): number => (run.finished?.diagnostic ? 1 : 0);
    return [...this.latest.values()].filter(hasFailed).sort((a, b) => rank(b) - rank(a) || b.id - a.id);
  }

  /** Oldest first. After a gap, runs do not arrive in that order. */
  get timeline(): Run[] {
    return [...this.runs.values()].sort((a, b) => a.id - b.id);
  }

  get running(): Run[] {
    return [...this.latest.values()].filter(({ state }) => state === "running");
  }

  /** The run to show while none is chosen: the newest, unless all is still and a failure stands. */
  get featured(): Run | undefined {
    const newest = this.timeline.at(-1);
    return newest?.state === "running" ? newest : (this.failures[0] ?? newest);
  }

  apply(message: FeedMessage): void {
    if ("seq" in message) this.standing.note(message);
    switch (message.type) {
      case "hello":
        if (message.id !== this.watcherId) this.#reset(message.id);
        this.connection = "live";
        break;
      case "gap":
        for (const run of this.running) run.incomplete = true;
        break;
      case "ready":
        this.root = message.root;
        this.#setRules(message.rules);
        break;
      case "config.reloaded":
        this.problems = [];
        this.notes = this.notes.filter(({ code }) => code !== "manifest-warning");
        this.#setRules(message.rules);
        break;
      case "config.invalid":
        this.problems = message.problems;
        break;
      case "run.waiting":
        this.waiting.set(message.name, message.reason);
        break;
      case "run.started":
        this.#start(message);
        break;
      case "run.output":
        this.#run(message).log.add(message.stream, message.text);
        break;
      case "run.finished":
        this.#finish(message);
        break;
      case "notice":
        this.#note(message);
        break;
      case "error":
        this.#note({ level: "error", code: "request", message: message.message });
        break;
      case "stopped":
        this.connection = "stopped";
        break;
    }
  }

  /** After a gap, fills in what its events would have told. */
  adopt({ root, rules, running }: Status): void {
    this.root = root;
    this.#setRules(rules);
    for (const run of this.running) if (!running.some((started) => started.run === run.id)) run.state = "unknown";
    for (const { last } of rules) if (last && !this.runs.get(last.run)?.finished) this.#finish(last);
    for (const started of running) this.#run(started).started = started;
  }

  /** Forgets the oldest runs and output, so that the page can stay open for weeks. */
  trim(): void {
    let size = [...this.runs.values()].reduce((sum, { log }) => sum + log.size, 0);
    for (const run of this.timeline) {
      while (size > KEPT_CHARACTERS && run.log.size > 0) size -= run.log.dropOldest();
      if (this.runs.size <= KEPT_RUNS || this.latest.get(run.name) === run) continue;
      this.runs.delete(run.id);
      size -= run.log.size;
    }
  }

  #reset(watcherId: string): void {
    this.watcherId = watcherId;
    for (const map of [this.runs, this.latest, this.waiting]) map.clear();
    this.problems = [];
    this.notes = [];
    this.paused = false;
    this.standing = new Standing();
  }

  #setRules(rules: RuleSummary[]): void {
    for (const { name } of this.rules.filter((old) => !rules.some(({ name }) => name === old.name))) {
      this.latest.delete(name);
      this.waiting.delete(name);
    }
    this.rules = rules;
  }

  #run({ run: id, name, kind = "rule" }: { run: number; name: string; kind?: RunKind }): Run {
    const run = this.runs.get(id) ?? { id, name, kind, state: "running", log: new Log(), incomplete: true };
    this.runs.set(id, run);
    if (id >= (this.latest.get(name)?.id ?? 0)) this.latest.set(name, run);
    return run;
  }

  #start(started: EventOf<"run.started">): void {
    Object.assign(this.#run(started), { started, kind: started.kind, incomplete: false });
    this.waiting.delete(started.name);
  }

  #finish(finished: EventOf<"run.finished">): void {
    Object.assign(this.#run(finished), { finished, kind: finished.kind, state: finished.status });
  }

  #note(note: Note): void {
    if (note.code === "paused" || note.code === "resumed") this.paused = note.code === "paused";
    const outdated = ({ code, message }: Note): boolean =>
      message === note.message || (/^(database|migration)-/.test(code) && /^(database|migration)-/.test(note.code));
    this.notes = [...this.notes.filter((old) => !outdated(old)), ...(note.level === "info" ? [] : [note])].slice(
      -KEPT_NOTICES,
    );
  }
}
