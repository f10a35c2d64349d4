const STEP_MS = 250;
/** A step that ends later than this was interrupted. */
const LATE_MS = 50;
/** After an interruption, the news of a script that ended meanwhile gets this long to arrive. */
const GRACE_MS = 250;

/**
 * As `setTimeout`, but it leaves out the time for which this process was suspended. Otherwise a watcher that was stopped
 * with Ctrl-Z would wake up to call a script timed out that had no time to run, or that ended long ago. Returns the
 * function that cancels it.
 */
export function startAwakeTimer(ms: number, onTimeout: () => void): () => void {
  let timer: Timer;
  function wait(leftMs: number, caughtUp: boolean): void {
    const stepMs = Math.min(leftMs, STEP_MS);
    const startedAt = performance.now();
    timer = setTimeout(() => {
      const elapsedMs = performance.now() - startedAt;
      const late = elapsedMs > stepMs + LATE_MS;
      const nowLeftMs = leftMs - (late ? stepMs : Math.max(stepMs, elapsedMs));
      if (late && !caughtUp && nowLeftMs < GRACE_MS) wait(GRACE_MS, true);
      else if (nowLeftMs > 0) wait(nowLeftMs, caughtUp);
      else onTimeout();
    }, stepMs);
  }
  wait(ms, false);
  return () => clearTimeout(timer);
}
