const COLLECT_EVERY_CHARACTERS = 4 * 1024 * 1024;

let sinceCollection = 0;

/**
 * Counts output that has passed through this thread. Left to itself, the collector lets a flood pile up about a
 * hundred megabytes of dead text, so a background collection is started after every few megabytes.
 */
export function countOutput(characters: number): void {
  sinceCollection += characters;
  if (sinceCollection < COLLECT_EVERY_CHARACTERS) return;
  sinceCollection = 0;
  Bun.gc(false);
}
