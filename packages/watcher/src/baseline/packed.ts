import { lstatSync, type Stats } from "node:fs";
import { inFolder, onDisk, SEPARATOR } from "../names.ts";
import { attributesOf, isOlderThan, type Stamp } from "../stamp.ts";

const FIELDS = 5;

/** Files that a scan listed and did not look at. */
export interface Listing {
  real: string;
  /** Joined with `SEPARATOR`. */
  names: string;
  count: number;
  /** They were there at this time. */
  since: number;
}

export interface Packed {
  /** The stamps of all the listings' files, in order. */
  numbers: Float64Array<ArrayBuffer>;
  /** Files that have no stamp there, as their listing's index and their name. They need a real look. */
  needRecheck: [number, string][];
}

/** Stamps each plain file that has not changed since it was listed. */
export function packStamps(listings: Listing[]): Packed {
  const numbers = new Float64Array(listings.reduce((sum, { count }) => sum + count, 0) * FIELDS);
  const needRecheck: Packed["needRecheck"] = [];
  let at = 0;
  for (const [index, { real, names, since }] of listings.entries()) {
    for (const name of names.split(SEPARATOR)) {
      const stats = name.isWellFormed() ? lstatOf(inFolder(real, name)) : undefined;
      if (stats?.isFile() && isOlderThan(stats, since)) {
        numbers[at] = stats.size;
        numbers[at + 1] = stats.ino;
        numbers[at + 2] = stats.mtimeMs;
        numbers[at + 3] = stats.ctimeMs;
        numbers[at + 4] = attributesOf(stats);
      } else {
        numbers[at] = -1;
        needRecheck.push([index, name]);
      }
      at += FIELDS;
    }
  }
  return { numbers, needRecheck };
}

export function unpackStamp(numbers: Float64Array, file: number): Stamp | undefined {
  const at = file * FIELDS;
  const [size = -1, inode = 0, mtimeMs = 0, ctimeMs = 0, attributes = 0] = numbers.subarray(at, at + FIELDS);
  return size < 0 ? undefined : { size, digest: undefined, inode, mtimeMs, ctimeMs, attributes, racy: false };
}

function lstatOf(path: string): Stats | undefined {
  try {
    return lstatSync(onDisk(path));
  } catch {
    return undefined;
  }
}
