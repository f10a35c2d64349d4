import type { Project, Rule } from "@gel-watch/config";
import type { EventStream } from "@gel-watch/events";
import type { FileChange, Stamp } from "@gel-watch/watcher";
import { readStamp, sameBytes, UNKNOWN, wasWritten } from "@gel-watch/watcher";
import { ruleFiles } from "../rules/rule-files.ts";
import type { Snapshot } from "../snapshot.ts";
import type { SchemaStep, Trigger } from "../task.ts";
import { RecordFile } from "./record-file.ts";

const FILES_PER_TURN = 200;

/**
 * A rule's snapshot written out in full, so that it outlasts the process: every file as the last run began. Catch-up,
 * `run --changed` and `skip-unchanged` compare the disk with it. All files are looked at once, by `compare`. From then on
 * a run costs only as much as the files that it is for.
 */
export class RuleRecord {
  readonly #events: EventStream;
  #project: Project;
  #rule: Rule;
  #file: RecordFile;
  #files = new Map<string, Stamp>();
  #database?: string;
  #last: "unread" | "unknown" | "running" | "succeeded" = "unread";
  /** Files that differ from the record, and that no event will tell of. */
  #outdated = new Set<string>();
  /** With `pass-paths`: files whose run failed. A success on other files says nothing about them. */
  readonly #failed = new Set<string>();
  /** The files of the run under way. */
  #given: string[] = [];
  /** The files whose latest state has yet to reach the stored record. */
  readonly #unsaved = new Set<string>();

  constructor(project: Project, rule: Rule, events: EventStream) {
    [this.#project, this.#rule, this.#events] = [project, rule, events];
    this.#file = new RecordFile(project, rule, events);
  }

  get isUnread(): boolean {
    return this.#last === "unread";
  }

  get succeeded(): boolean {
    return this.#last === "succeeded";
  }

  /** The rule has the same script after a reload, but may have another name or other globs. */
  updateRule(project: Project, rule: Rule): void {
    const stored = this.succeeded && !this.#file.changedByOthers;
    [this.#project, this.#rule] = [project, rule];
    this.#file = new RecordFile(project, rule, this.#events);
    if (stored) this.#file.read();
  }

  /** Looks at every file. Returns those whose bytes differ from the last run's, which are all of them if there was none. */
  async compare(): Promise<string[]> {
    if (this.#last === "unread") {
      const stored = this.#file.read();
      this.#last = stored ? "succeeded" : "unknown";
      this.#files = stored?.files ?? new Map();
      this.#database = stored?.database;
    }
    const outdated: string[] = [];
    await this.#forEachFile((path, watched) => {
      const known = this.#files.get(path);
      const state = known && watched ? this.#read(path) : undefined;
      if (!known || !state || !sameBytes(known, state)) outdated.push(path);
      else this.#set(path, state);
    });
    this.#outdated = new Set(outdated);
    return outdated.sort();
  }

  /** Whether the rule follows the database, and is not known to have run on this version of it. */
  isBehind(databaseVersion: string | undefined): boolean {
    return this.#rule.gelSchema !== false && (databaseVersion === undefined || databaseVersion !== this.#database);
  }

  /** Whether all that has changed is as it was at the last success, or at a service's start. */
  matches({ paths, databaseVersion }: Snapshot): boolean {
    const usable = this.succeeded ? !this.#file.changedByOthers : this.#last === "running";
    if (!usable || this.#failed.size > 0 || this.isBehind(databaseVersion)) return false;
    // A run with `pass-paths` would not be given the other files, however they stand.
    const covered = this.#rule.passPaths ? paths : [...paths, ...this.#outdated];
    return covered.every((path) => sameBytes(this.#files.get(path), this.#read(path)));
  }

  /** Of the files that were up to date for the version before, only these are not for the new one. */
  skipDatabaseStep({ from, to }: SchemaStep, altered: string[]): void {
    if (this.#database !== from) return;
    this.#database = to;
    for (const path of altered) this.#markUnproven(path);
    if (this.succeeded && !this.#file.changedByOthers) this.#save();
  }

  /** From now on no run counts as the last success. */
  withdraw(): void {
    if (this.#last === "succeeded") this.#last = "unknown";
    this.#file.withdraw();
  }

  /** Call before the script starts. */
  async begin({ paths, everything }: Trigger, { databaseVersion }: Snapshot): Promise<void> {
    this.#last = "unknown";
    this.#file.withdraw();
    const all = everything || !this.#rule.passPaths;
    // A run on some of the files leaves the others as they were for the version before.
    if (all) this.#database = databaseVersion;
    this.#given = [...new Set(all ? [...paths, ...this.#outdated, ...this.#failed] : paths)];
    await inTurns(this.#given, (path) => {
      this.#set(path, this.#read(path));
      this.#outdated.delete(path);
      this.#failed.delete(path);
    });
    this.#last = "running";
  }

  /** What has been written since `begin`. It stands in for events where nothing is being watched. */
  async findChanges(): Promise<FileChange[]> {
    const changes: FileChange[] = [];
    await this.#forEachFile((path, watched) => {
      const [before, after] = [this.#files.get(path), watched ? this.#read(path) : undefined];
      // Only this time shows that a file was moved away and back.
      const wasTouched = wasWritten(before, after) || before?.ctimeMs !== after?.ctimeMs;
      if (!this.#outdated.has(path) && wasTouched) changes.push({ path, before, after });
    });
    return changes;
  }

  /** Call when the run has ended, and its snapshot knows what was written meanwhile. */
  end(succeeded: boolean, snapshot: Snapshot): void {
    this.#last = succeeded ? "succeeded" : "unknown";
    if (this.#database !== snapshot.databaseVersionOfRun) this.#database = undefined;
    // The script may have read any version of a file that was written under it.
    for (const path of snapshot.paths) this.#markUnproven(path);
    if (!succeeded) {
      for (const path of this.#rule.passPaths ? this.#given : []) this.#failed.add(path);
      // Another process may have stored a success while we ran. Our run ended later, so that record is out of date.
      this.#file.withdraw();
      return;
    }
    for (const path of this.#failed) this.#markUnproven(path);
    this.#save();
  }

  #save(): void {
    const database = this.#rule.gelSchema ? this.#database : undefined;
    this.#file.write({ files: this.#files, database }, [...this.#unsaved]);
    this.#unsaved.clear();
  }

  #markUnproven(path: string): void {
    this.#set(path, UNKNOWN);
    this.#outdated.add(path);
  }

  #read(path: string): Stamp | undefined {
    return readStamp(`${this.#project.root}/${path}`, this.#files.get(path));
  }

  #set(path: string, state: Stamp | undefined): void {
    if (state === this.#files.get(path)) return;
    if (state) this.#files.set(path, state);
    else this.#files.delete(path);
    this.#unsaved.add(path);
  }

  /** Visits the files that the rule watches now, and then those that only the record has. */
  async #forEachFile(visit: (path: string, watched: boolean) => void): Promise<void> {
    const watched = new Set(ruleFiles(this.#project, this.#rule));
    await inTurns([...new Set([...watched, ...this.#files.keys()])], (path) => visit(path, watched.has(path)));
  }
}

/** Lets events in between, since a large project takes seconds. */
async function inTurns(paths: string[], visit: (path: string) => void): Promise<void> {
  for (const [index, path] of paths.entries()) {
    if (index % FILES_PER_TURN === FILES_PER_TURN - 1) await new Promise(setImmediate);
    visit(path);
  }
}
