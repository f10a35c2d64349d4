import type { Project, Rule } from "@gel-watch/config";
import type { EventStream } from "@gel-watch/events";
import { ruleFiles } from "../rule-files.ts";
import { RecordFile } from "./record.ts";
import { differences, type Snapshot, takeSnapshot, UNPROVEN, writtenSince } from "./snapshot.ts";

const warned = new WeakSet<EventStream>();

/** Knows whether a rule is up to date. The record only ever claims what a successful run is sure to have seen. */
export class CatchUp {
  readonly #project: Project;
  readonly #rule: Rule;
  readonly #events: EventStream;
  readonly #file: RecordFile;
  /** The record, which stays here while a run has taken it off the disk. */
  #proven: Snapshot | undefined;

  constructor(project: Project, rule: Rule, events: EventStream) {
    this.#project = project;
    this.#rule = rule;
    this.#events = events;
    const script = JSON.stringify([rule.script, project.settings.shell ?? null, rule.passPaths]);
    this.#file = new RecordFile(project.root, rule.name, script);
  }

  /** The files that differ from the last successful run's; `undefined` if there is no such run. */
  async changedFiles(): Promise<string[] | undefined> {
    const proven = this.#file.read();
    this.#proven = proven;
    return proven && differences(proven, await this.#snapshot(proven));
  }

  /** Any run makes the record untrue: its output may come from files that are later put back as they were. */
  forget(): void {
    this.#file.remove();
  }

  /** Call as a run starts, with the files that it will deal with (`undefined` for all). Call what it returns after the run. */
  begin(only: string[] | undefined): (succeeded: boolean) => Promise<void> {
    const earlier = this.#proven ?? this.#file.read() ?? new Map();
    const startedAt = Date.now() + 1;
    this.forget();
    // Beside the script, which a large tree would keep waiting. What changes meanwhile is known by its time.
    const looking = new Promise(setImmediate).then(() => this.#snapshot(earlier));
    return async (succeeded) => {
      const before = await looking;
      const proven: Snapshot = new Map(only ? earlier : before);
      this.#proven = proven;
      for (const path of only ?? (succeeded ? [] : before.keys())) {
        const state = before.get(path);
        if (!succeeded) proven.set(path, ["", UNPROVEN]);
        else if (state) proven.set(path, state);
        else proven.delete(path);
      }
      if (!succeeded) return;
      // The script may have read any version of a file that was written under it. A formatter writes in every run,
      // so the same bytes are believed the second time.
      const after = await this.#snapshot(before);
      for (const [path, state] of after) {
        const doubted = UNPROVEN + state[1];
        if (writtenSince(state, startedAt))
          proven.set(path, earlier.get(path)?.[1] === doubted ? state : ["", doubted]);
      }
      for (const path of before.keys()) if (!after.has(path)) proven.set(path, ["", UNPROVEN]);
      this.#write(proven);
    };
  }

  async #snapshot(known: Snapshot): Promise<Snapshot> {
    return takeSnapshot(this.#project.root, await ruleFiles(this.#project, this.#rule), known);
  }

  #write(proven: Snapshot): void {
    try {
      this.#file.write(proven);
    } catch (error) {
      if (warned.has(this.#events)) return;
      warned.add(this.#events);
      const { code } = error as NodeJS.ErrnoException;
      const message = `${this.#file.path} cannot be written (${code}), so rules will run again at the next start. Set XDG_STATE_HOME to a folder that you can write to.`;
      this.#events.notice("warning", "state-failed", message);
    }
  }
}
