import * as z from "zod/mini";
import type { FileState } from "./file-state.ts";

/*
 * A record is lines of JSON. The first is the whole record, and each later one amends it, so that a save in a large
 * project appends one short line. Version 1 is the same first line, with none after it. Later releases must read both.
 */

function lineSchemas() {
  const files = z.array(z.tuple([z.string(), z.string(), z.string()]));
  const database = z.optional(z.string());
  return {
    first: z.object({
      version: z.literal([1, 2]),
      rule: z.string(),
      /** A digest, since a script may hold secrets. */
      script: z.string(),
      files,
      sameByteRuns: z.optional(z.int()),
      database,
    }),
    later: z.union([
      z.object({ files, removed: z.array(z.string()), sameByteRuns: z.int(), database }),
      /** A run has begun. Unless a line follows, it has not succeeded. */
      z.object({ withdrawn: z.literal(true) }),
    ]),
  };
}

type Schemas = ReturnType<typeof lineSchemas>;

/** Made when a record is first read, since making a schema would slow each start. */
let schemas: Schemas | undefined;

export const WITHDRAWN = '{"withdrawn":true}\n';

export interface StoredRecord {
  files: Map<string, FileState>;
  sameByteRuns: number;
  /** The database's version, for a rule with `gel-schema`. */
  database?: string;
}

/** `undefined` for a record that is withdrawn, damaged or of another script. Each of those means "run". */
export function parseRecord(text: string, script: string): StoredRecord | undefined {
  schemas ??= lineSchemas();
  const { first: firstLine, later: laterLine } = schemas;
  try {
    const [first, ...later] = text
      .trimEnd()
      .split("\n")
      .map((line): unknown => JSON.parse(line));
    const whole = firstLine.parse(first);
    const amendments = later.map((line) => laterLine.parse(line));
    if (whole.script !== script || "withdrawn" in (amendments.at(-1) ?? {})) return undefined;
    const record: StoredRecord = { files: new Map(), sameByteRuns: 0 };
    for (const line of [{ removed: [], ...whole }, ...amendments]) {
      if ("withdrawn" in line) continue;
      for (const [path, stat, digest] of line.files) record.files.set(path, { stat, digest });
      for (const path of line.removed) record.files.delete(path);
      record.sameByteRuns = line.sameByteRuns ?? 0;
      record.database = line.database;
    }
    return record;
  } catch {
    return undefined;
  }
}

export function formatRecord(rule: string, script: string, record: StoredRecord): string {
  const { sameByteRuns, database } = record;
  const line: z.input<Schemas["first"]> = {
    version: 2,
    rule,
    script,
    files: rows(record, record.files.keys()),
    sameByteRuns,
    database,
  };
  return `${JSON.stringify(line)}\n`;
}

/** The line that brings these paths up to date. */
export function formatAmendment(record: StoredRecord, paths: string[]): string {
  const removed = paths.filter((path) => !record.files.has(path));
  const { sameByteRuns, database } = record;
  const line: z.input<Schemas["later"]> = { files: rows(record, paths), removed, sameByteRuns, database };
  return `${JSON.stringify(line)}\n`;
}

function rows({ files }: StoredRecord, paths: Iterable<string>): [string, string, string][] {
  return [...paths].flatMap((path) => {
    const state = files.get(path);
    return state ? [[path, state.stat, state.digest]] : [];
  });
}
