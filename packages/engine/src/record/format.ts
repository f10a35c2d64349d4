import { parseJson } from "@gel-watch/files";
import type { Stamp } from "@gel-watch/watcher";
import { UNKNOWN } from "@gel-watch/watcher";
import * as z from "zod/mini";

/*
 * A record is lines of JSON. The first is the whole record, and each later one amends it, so that a save in a large
 * project appends one short line. Version 1 is the same first line, with none after it. Later releases must read both.
 */

const files = z.array(z.tuple([z.string(), z.string(), z.string()]));
const database = z.optional(z.string());

const firstLine = z.object({
  version: z.literal([1, 2]),
  rule: z.string(),
  /** A digest, since a script may hold secrets. */
  script: z.string(),
  files,
  database,
});

const laterLine = z.union([
  z.object({ files, removed: z.array(z.string()), database }),
  /** A run has begun. Unless a line follows, it has not succeeded. */
  z.object({ withdrawn: z.literal(true) }),
]);

/** Version 2 has this field in each line, and an older watcher that still runs needs it. */
const UNUSED = { sameByteRuns: 0 };

export const WITHDRAWN = '{"withdrawn":true}\n';

export interface StoredRecord {
  files: Map<string, Stamp>;
  /** The database's version, for a rule with `gel-schema`. */
  database?: string;
}

/** `undefined` for a record that is withdrawn, damaged or of another script. Each of those means "run". */
export function parseRecord(text: string, script: string): StoredRecord | undefined {
  const [first, ...later] = text.trimEnd().split("\n").map(parseJson);
  const [whole, amendments] = [firstLine.safeParse(first).data, z.array(laterLine).safeParse(later).data];
  if (whole?.script !== script || !amendments || "withdrawn" in (amendments.at(-1) ?? {})) return undefined;

  const record: StoredRecord = { files: new Map() };
  for (const line of [{ removed: [], ...whole }, ...amendments]) {
    if ("withdrawn" in line) continue;
    for (const [path, stat, digest] of line.files) record.files.set(path, parseStamp(stat, digest));
    for (const path of line.removed) record.files.delete(path);
    record.database = line.database;
  }
  return record;
}

export function formatRecord(rule: string, script: string, { files, database }: StoredRecord): string {
  return `${JSON.stringify({ version: 2, rule, script, files: rows(files, files.keys()), ...UNUSED, database })}\n`;
}

/** The line that brings these paths up to date. */
export function formatAmendment({ files, database }: StoredRecord, paths: string[]): string {
  const removed = paths.filter((path) => !files.has(path));
  return `${JSON.stringify({ files: rows(files, paths), removed, ...UNUSED, database })}\n`;
}

function rows(files: StoredRecord["files"], paths: Iterable<string>): string[][] {
  return [...paths].flatMap((path) => {
    const stamp = files.get(path);
    if (!stamp) return [];
    const { inode, size, mtimeMs, ctimeMs, racy, digest = "?" } = stamp;
    return [[path, inode < 0 ? "" : `${inode} ${size} ${mtimeMs} ${ctimeMs}${racy ? " recent" : ""}`, digest]];
  });
}

function parseStamp(stat: string, stored: string): Stamp {
  const digest = stored === "?" ? undefined : stored;
  if (stat === "") return { ...UNKNOWN, digest };
  const [inode = -1, size = -1, mtimeMs = -1, ctimeMs = -1] = stat.split(" ").map(Number);
  return { inode, size, mtimeMs, ctimeMs, attributes: 0, racy: stat.endsWith(" recent"), digest };
}
