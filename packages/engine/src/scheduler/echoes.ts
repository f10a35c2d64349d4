import type { Change, Content } from "@gel-watch/watcher";

/** How long a file may be missing or cut short, and still count as being in the middle of a rewrite. */
const REWRITE_MS = 50;
/** How long a file that was not there before may last, and still count as the script's own temporary one. */
const TEMPORARY_MS = 1000;

interface Sighting {
  /** What the file held when the run began; `null` if it did not exist. */
  began: Content | undefined | null;
  /** The file differs just now, in a way that is harmless if it is undone by `until`. */
  doubt?: { until: number; change: Change };
}

export function sameBytes(a: Content | undefined, b: Content | undefined): boolean {
  return a?.digest !== undefined && a.digest === b?.digest && a.size === b.size;
}

/**
 * Tells a rerun's echoes (files written again with the bytes they began with) from real edits. A file that was seen
 * with other bytes is an edit even if it is put back: the script may have read it in between.
 */
export class Echoes {
  readonly #sightings = new Map<string, Sighting>();

  /** Whether the change needs no run, as far as can be told now. */
  absorbs(change: Change, now: number): boolean {
    const { path, kind, before, after } = change;
    const sighting = this.#sightings.get(path) ?? { began: kind === "created" ? null : before };
    this.#sightings.set(path, sighting);
    const { began, doubt } = sighting;
    sighting.doubt = undefined;
    if (doubt && now > doubt.until) return false;
    if (began === null ? kind === "removed" : sameBytes(began, after)) return true;

    const grace = graceFor(began, after);
    if (grace === undefined) return false;
    sighting.doubt = { until: Math.min(now + grace, doubt?.until ?? Number.POSITIVE_INFINITY), change };
    return true;
  }

  /** At the run's end: the changes that were never undone. */
  unresolved(): Change[] {
    return [...this.#sightings.values()].flatMap(({ doubt }) => doubt?.change ?? []);
  }
}

function graceFor(began: Sighting["began"], after: Content | undefined): number | undefined {
  if (began === null) return TEMPORARY_MS;
  if (began?.digest === undefined) return undefined;
  // `format <copy >file` leaves the file empty for as long as the formatter takes to start.
  if (after?.size === 0) return Number.POSITIVE_INFINITY;
  return (after?.size ?? 0) < began.size ? REWRITE_MS : undefined;
}
