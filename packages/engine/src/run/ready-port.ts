import { startAwakeTimer } from "./awake-timer.ts";
import { acceptsConnections, untilPort } from "./port.ts";

/** The script may itself end the program that holds its port, so that gets a moment. */
const FREE_WITHIN_MS = 5000;

interface PortListeners {
  onReady(): void;
  /** Another program holds the port. */
  onTaken(): void;
  /** It has not let go. */
  onStillTaken(): void;
}

/**
 * Calls `onReady` when a service's port accepts connections. It must be awaited before the service starts: a port that
 * is open by then belongs to another program, and counts only after it has been seen closed.
 */
export async function watchReadyPort(port: number, signal: AbortSignal, listeners: PortListeners): Promise<void> {
  const taken = await acceptsConnections(port);
  void (async () => {
    if (taken && !signal.aborted) {
      listeners.onTaken();
      const cancel = startAwakeTimer(FREE_WITHIN_MS, () => signal.aborted || listeners.onStillTaken());
      await untilPort(port, "closed", signal);
      cancel();
    }
    await untilPort(port, "open", signal);
    if (!signal.aborted) listeners.onReady();
  })();
}
