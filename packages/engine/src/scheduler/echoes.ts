import type { Change, Content } from "@gel-watch/watcher";

/** How long a file may be missing or cut short, and still count as part of a rewrite. */
const REWRITE_MS = 50;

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
  /** The files that this run, or the ones that led to it, were seen to empty or to make and remove. */
  readonly habits: Set<string>;
  /** Only a rerun has echoes. A first run is watched to learn its habits. */
  readonly #rerun: boolean;
  readonly #known: ReadonlySet<string>;
  /** Files that came and went under a name that is no habit. */
  readonly #passing: Change[] = [];
  #rewrote = false;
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
    if (began === null ? kind === "removed" : began && after?.size === 0) this.habits.add(path);
    if (!this.#rerun || (doubt && now > doubt.until)) return false;
    if (began === null) {
      if (kind !== "removed") sighting.doubt = { until: Number.POSITIVE_INFINITY, change };
      else if (!this.#known.has(path)) this.#passing.push(change);
      return true;
    }
    if (sameBytes(began, after)) {
      this.#rewrote = true;
      return true;
    }
    if (began?.digest === undefined || (after?.size ?? -1) >= began.size) return false;

    // `format <copy >file` leaves the file empty for as long as the formatter takes, and does so in every run.
    const grace = after?.size === 0 && this.#known.has(path) ? Number.POSITIVE_INFINITY : REWRITE_MS;
    sighting.doubt = { until: Math.min(now + grace, doubt?.until ?? Number.POSITIVE_INFINITY), change };
    return true;
  }

  /**
   * At the run's end: the changes that were never undone. A file that came and went is among them, since the script
   * may have read it, unless the run rewrote something: then it was the temporary file of `sed -i` or the like.
   */
  unresolved(): Change[] {
    const doubts = [...this.#sightings.values()].flatMap(({ doubt }) => doubt?.change ?? []);
    return this.#rewrote ? doubts : [...doubts, ...this.#passing];
  }
}
