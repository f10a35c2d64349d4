import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileNameFor, stateFolder, writeAtomically } from "../state-folder.ts";
import type { Snapshot } from "./snapshot.ts";
import type { StoredRecord } from "./stored.ts";

/** What one rule's last successful run saw. Each rule has a file of its own, so two processes never undo each other. */
export class RecordFile {
  readonly path: string;
  readonly #rule: string;
  readonly #script: string;

  constructor(root: string, rule: string, script: string) {
    this.path = join(stateFolder(root), "catch-up", `${fileNameFor(rule)}.json`);
    this.#rule = rule;
    this.#script = fileNameFor(script);
  }

  /** `undefined` if it is missing, unreadable or of another script: each of those means "run". */
  read(): Snapshot | undefined {
    // Only here, so that a watcher without catch-up never loads zod.
    const { storedRecord }: typeof import("./stored.ts") = require("./stored.ts");
    try {
      const { script, files } = storedRecord.parse(JSON.parse(readFileSync(this.path, "utf8")));
      return script === this.#script ? new Map(files.map(([path, ...state]) => [path, state])) : undefined;
    } catch {
      return undefined;
    }
  }

  write(snapshot: Snapshot): void {
    const files = [...snapshot].map(([path, state]): [string, string, string] => [path, ...state]);
    const record: StoredRecord = { version: 1, rule: this.#rule, script: this.#script, files };
    writeAtomically(this.path, JSON.stringify(record));
  }

  remove(): void {
    try {
      if (existsSync(this.path)) rmSync(this.path);
    } catch {
      // A folder that we cannot change is one that we could not have written a record to.
    }
  }
}
