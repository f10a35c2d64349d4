import { startAwakeTimer } from "./awake-timer.ts";
import { acceptsConnections, isStillOpen, untilPort } from "./port.ts";

/** The script may itself end the program that holds its port, so that gets a moment. */
const FREE_WITHIN_MS = 5000;
/** A server may close its port to restart itself. */
export const BACK_WITHIN_MS = 4000;
const CHECK_EVERY_MS = 1000;

interface PortListeners {
  /** The port has opened, for the first time or again. */
  onOpen(): void;
  /** Another program holds the port. */
  onTaken(): void;
  /** It has not let go. */
  onStillTaken(): void;
  /** It was open, and has closed. */
  onClosed(): void;
  /** It has not opened again. */
  onStillClosed(): void;
}

/** Follows a service's port for as long as the service runs. A wrapper such as `npm run` can outlive the server in it. */
export class ReadyPort {
  readonly #port: number;
  readonly #signal: AbortSignal;
  readonly #listeners: PortListeners;
  #isOpen = false;

  constructor(port: number, signal: AbortSignal, listeners: PortListeners) {
    this.#port = port;
    this.#signal = signal;
    this.#listeners = listeners;
  }

  /** Await it before the service starts: a port that is open by then is another program's, and counts only once it has closed. */
  async start(): Promise<void> {
    const isTaken = await acceptsConnections(this.#port);
    void this.#follow(isTaken);
  }

  /** Looks at once, for a verdict. */
  async check(): Promise<void> {
    if (!this.#isOpen || (await isStillOpen(this.#port)) || !this.#isOpen || this.#signal.aborted) return;
    this.#isOpen = false;
    this.#listeners.onClosed();
    void this.#awaitState("open", BACK_WITHIN_MS, this.#listeners.onStillClosed).then(() => this.#opened());
  }

  async #follow(isTaken: boolean): Promise<void> {
    if (isTaken && !this.#signal.aborted) {
      this.#listeners.onTaken();
      await this.#awaitState("closed", FREE_WITHIN_MS, this.#listeners.onStillTaken);
    }
    await untilPort(this.#port, "open", this.#signal);
    this.#opened();
    const timer = setInterval(
      () => (this.#signal.aborted ? clearInterval(timer) : this.check()),
      CHECK_EVERY_MS,
    ).unref();
  }

  #opened(): void {
    this.#isOpen = !this.#signal.aborted;
    if (this.#isOpen) this.#listeners.onOpen();
  }

  async #awaitState(state: "open" | "closed", withinMs: number, onLate: () => void): Promise<void> {
    const cancel = startAwakeTimer(withinMs, () => this.#signal.aborted || onLate());
    await untilPort(this.#port, state, this.#signal);
    cancel();
  }
}
