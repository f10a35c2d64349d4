import { accessSync, appendFileSync, constants, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Project, Rule } from "@gel-watch/config";
import type { EventStream } from "@gel-watch/events";
import { listing, remove, stampOfFiles } from "@gel-watch/files";
import { fileNameFor, stateFolder, stateProblem, writeAtomically } from "@gel-watch/state";
import type { StoredRecord } from "./format.ts";
import { formatAmendment, formatRecord, parseRecord, WITHDRAWN } from "./format.ts";

/** A record is written afresh when its amendments are larger than its first line by this many bytes. */
const SPARE_BYTES = 16 * 1024;

const warned = new WeakSet<EventStream>();
const namesInProject = new WeakMap<Project, Map<string, Rule>>();

/** A digest of all that decides what a rule does with its files. */
export function scriptDigest({ settings }: Project, rule: Rule): string {
  const parts = [rule.script, settings.shell ?? null, rule.passPaths];
  // With another pattern, what passed before may fail now.
  return fileNameFor(JSON.stringify(rule.errorPattern === undefined ? parts : [...parts, rule.errorPattern]));
}

/** The name of a rule's record, and the name that version 1 gave it. */
function fileNames(project: Project, rule: Rule): [string, string] {
  const name = fileNameFor(rule.name);
  return [`${name}-${scriptDigest(project, rule)}.json`, `${name}.json`];
}

/**
 * One rule's record in the state folder. Each rule has a file of its own, so processes that run different rules share none.
 *
 * A record that belongs to no rule of the manifest may be this rule's, from when it had another name or other globs.
 * So such records are read where the rule has none, and are withdrawn along with its own.
 */
export class RecordFile {
  readonly #project: Project;
  readonly #rule: Rule;
  readonly #events: EventStream;
  readonly #folder: string;
  /** The file as we last left it, and its size when it was last written whole. */
  #lastWritten?: { stamp: string; wholeBytes: number };

  constructor(project: Project, rule: Rule, events: EventStream) {
    this.#project = project;
    this.#rule = rule;
    this.#events = events;
    this.#folder = join(stateFolder(project.root), "catch-up");
  }

  /** Whether another process has run the rule since we last read or wrote its record. */
  get changedByOthers(): boolean {
    return stampOfFiles(this.#path) !== (this.#lastWritten?.stamp ?? "");
  }

  read(): StoredRecord | undefined {
    const script = scriptDigest(this.#project, this.#rule);
    for (const path of this.#candidates().sort((a, b) => Number(b === this.#path) - Number(a === this.#path))) {
      try {
        const [stamp, text] = [stampOfFiles(this.#path), readFileSync(path, "utf8")];
        const record = parseRecord(text, script);
        if (!record) continue;
        // A record that cannot be withdrawn may be from before the last run, so it is not believed.
        accessSync(this.#folder, constants.W_OK);
        if (path === this.#path) this.#lastWritten = { stamp, wholeBytes: text.indexOf("\n") };
        else if (this.write(record)) rmSync(path, { force: true });
        return record;
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== "ENOENT") this.#warn(error);
      }
    }
    return undefined;
  }

  /** Marks the record as out of date. After a run, even a failed one, the outputs may no longer fit the recorded files. */
  withdraw(): void {
    const amendable = this.#lastWritten !== undefined && this.#append(WITHDRAWN);
    if (!amendable) this.#lastWritten = undefined;
    // Nothing can be removed from a folder that is read-only, and `read` does not believe what is in one.
    for (const path of this.#candidates()) if (!amendable || path !== this.#path) remove(path);
  }

  /** `changed` are the paths that differ from the record as it was last read or written. Returns whether it is stored. */
  write(record: StoredRecord, changed?: string[]): boolean {
    if (changed && this.#append(formatAmendment(record, changed))) return true;
    try {
      const text = formatRecord(this.#rule.name, scriptDigest(this.#project, this.#rule), record);
      writeAtomically(this.#path, text);
      this.#lastWritten = { stamp: stampOfFiles(this.#path), wholeBytes: text.length };
      return true;
    } catch (error) {
      this.#warn(error);
      this.#lastWritten = undefined;
      return false;
    }
  }

  get #path(): string {
    return join(this.#folder, fileNames(this.#project, this.#rule)[0]);
  }

  /** Returns whether it could. Only a file that is as we left it can be amended. */
  #append(line: string): boolean {
    const written = this.#lastWritten;
    try {
      if (!written || this.changedByOthers || statSync(this.#path).size > 2 * written.wholeBytes + SPARE_BYTES)
        return false;
      appendFileSync(this.#path, line);
      written.stamp = stampOfFiles(this.#path);
      return true;
    } catch {
      return false;
    }
  }

  /** The records that are no other rule's. */
  #candidates(): string[] {
    const project = this.#project;
    const owners = (): Map<string, Rule> =>
      namesInProject.getOrInsertComputed(
        project,
        () => new Map(project.rules.flatMap((rule) => fileNames(project, rule).map((name) => [name, rule]))),
      );
    return listing(this.#folder)
      .filter(({ name }) => name.endsWith(".json") && (owners().get(name) ?? this.#rule).name === this.#rule.name)
      .map(({ name }) => join(this.#folder, name));
  }

  #warn(error: unknown): void {
    if (warned.has(this.#events)) return;
    warned.add(this.#events);
    const message = stateProblem(this.#folder, error, "rules will run again at the next start");
    this.#events.notice("warning", "state-failed", message);
  }
}
