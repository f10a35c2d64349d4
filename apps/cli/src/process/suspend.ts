import type { Pool } from "@gel-watch/runner";
import { ignoresSignal } from "@gel-watch/runner";
import { writer } from "../output/writer.ts";

/** The longest that Ctrl-Z waits for our output to be written, and again for a script that is being spawned. */
const WAIT_MS = 100;

const listeners: { before(): void; after(): void }[] = [];

/** `before` is called when Ctrl-Z is about to stop this process, and `after` when it runs again. */
export function aroundSuspend(listener: (typeof listeners)[number]): void {
  listeners.push(listener);
}

/** Makes Ctrl-Z stop the scripts too. They are in sessions of their own, which the terminal's signal does not reach. */
export function suspendWithScripts(pool: Pool): void {
  if (process.platform === "win32" || ignoresSignal("SIGTSTP")) return;
  let continued = false;
  let suspending = false;

  async function suspend(): Promise<void> {
    continued = false;
    if (suspending) return;
    suspending = true;
    // Under a launcher, the shell takes the terminal back without waiting for us. A late write would erase its prompt.
    for (const { before } of listeners) writer.atOnce(before);
    await writer.flush(WAIT_MS);
    for (let waited = 0; pool.isSpawning && waited < WAIT_MS; waited++) await Bun.sleep(1);
    // Touching the terminal just after the shell has taken it stops us too. The SIGCONT that ended that has yet to be handled.
    await Bun.sleep(1);
    // A launcher such as `npm run` stops at once, so the user's `fg` can come before we have stopped.
    // If we stopped after that, nothing would ever resume us.
    if (!continued) {
      // With no handler, the signal does what it always does, and the call returns when we are started again.
      process.off("SIGTSTP", suspend);
      pool.whileSuspended(() => process.kill(process.pid, "SIGTSTP"));
      process.on("SIGTSTP", suspend);
    }
    suspending = false;
    for (const { after } of listeners) after();
  }

  process.on("SIGTSTP", suspend).on("SIGCONT", () => {
    continued = true;
  });
}
