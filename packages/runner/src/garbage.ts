const COLLECT_EVERY = 4 * 1024 * 1024;

let sinceCollection = 0;

/**
 * Counts output that has passed through this thread. Left to itself, the collector lets a flood pile up about a
 * hundred megabytes of dead text, so it is asked to run, beside our work, after every few.
 */
export function notePassed(characters: number): void {
  sinceCollection += characters;
  if (sinceCollection < COLLECT_EVERY) return;
  sinceCollection = 0;
  Bun.gc(false);
}
