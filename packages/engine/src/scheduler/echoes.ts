import type { Change, Content } from "@gel-watch/watcher";

/** How long a file may be missing, cut short or there for the first time, and still count as part of a rewrite. */
const REWRITE_MS = 50;
/** In `habits`, for a file that came and went. No path is empty. */
const TEMPORARY = "";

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
  /** The files that this run or the ones that led to it were seen to empty, and whether they made temporary ones. */
  readonly habits: Set<string>;
  /** Only a rerun has echoes. A first run is watched to learn its habits. */
  readonly #rerun: boolean;
  readonly #known: ReadonlySet<string>;
  readonly #sightings = new Map<string, Sighting>();

  /** `known` are the habits of the run before, if this one is its rerun. */
  constructor(known: ReadonlySet<string> | undefined) {
    this.#rerun = known !== undefined;
    this.#known = known ?? new Set();
    this.habits = new Set(known);
  }

  /** Whether the change needs no run, as far as can be told now. */
  absorbs(change: Change, now: number): boolean {
    const { path, kind, before, after } = change;
    const sighting = this.#sightings.get(path) ?? { began: kind === "created" ? null : before };
    this.#sightings.set(path, sighting);
    const { began, doubt } = sighting;
    sighting.doubt = undefined;
    if (began === null && kind === "removed") this.habits.add(TEMPORARY);
    if (began && after?.size === 0) this.habits.add(path);
    if (!this.#rerun || (doubt && now > doubt.until)) return false;
    if (began === null ? kind === "removed" : sameBytes(began, after)) return true;
    if (began !== null && (began?.digest === undefined || (after?.size ?? -1) >= began.size)) return false;

    // `format <copy >file` leaves the file empty for as long as the formatter takes, and does so in every run.
    const habit = began === null ? this.#known.has(TEMPORARY) : after?.size === 0 && this.#known.has(path);
    const until = Math.min(
      habit ? Number.POSITIVE_INFINITY : now + REWRITE_MS,
      doubt?.until ?? Number.POSITIVE_INFINITY,
    );
    sighting.doubt = { until, change };
    return true;
  }

  /** At the run's end: the changes that were never undone. */
  unresolved(): Change[] {
    return [...this.#sightings.values()].flatMap(({ doubt }) => doubt?.change ?? []);
  }
}
