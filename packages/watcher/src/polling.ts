import type { Backend, Handle } from "./backend.ts";

/** A round during which the process was suspended can seem to have taken hours. */
const LONGEST_STRETCH_MS = 60_000;

/** Stands in for a watch, where only a look will find a change. */
export const UNWATCHED: Handle = { close() {} };
export const noEvents: Backend = { watch: () => UNWATCHED };

/**
 * Does a round of looks again and again, until it is closed. The interval counts from the end of a round, so slow rounds cannot
 * pile up. It is stretched to `restFactor` times as long as the last round took.
 */
export function poll(round: () => Promise<void>, intervalMs: number, restFactor = 0): Handle {
  const timed = async (): Promise<void> => {
    const startedAt = performance.now();
    await round();
    const restMs = Math.min((performance.now() - startedAt) * restFactor, LONGEST_STRETCH_MS);
    timer &&= setTimeout(timed, Math.max(intervalMs, restMs));
  };
  let timer: Timer | undefined = setTimeout(timed, intervalMs);
  return {
    close() {
      clearTimeout(timer);
      timer = undefined;
    },
  };
}
