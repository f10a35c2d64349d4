import { setTimeout } from "node:timers/promises";
import { isListening } from "@gel-watch/runner";

const LOOPBACK = ["127.0.0.1", "::1"];
/** The pause between two tries grows from the first to the second, since most servers are up quickly. */
const FIRST_PAUSE_MS = 10;
const LONGEST_PAUSE_MS = 100;
/** A listener whose queue is full neither accepts nor refuses. */
const CONNECT_TIMEOUT_MS = 500;

/** Whether this port accepts a connection on loopback, by IPv4 or IPv6. */
export async function acceptsConnections(port: number): Promise<boolean> {
  return (await Promise.all(LOOPBACK.map((host) => accepts(host, port)))).includes(true);
}

/** For a port that is checked again and again. Some servers log each connection, so none is made where the system lists the port. */
export async function isStillOpen(port: number): Promise<boolean> {
  return isListening(port) || acceptsConnections(port);
}

/** Resolves when the port is in this state, or at the abort. */
export async function untilPort(port: number, state: "open" | "closed", signal: AbortSignal): Promise<void> {
  for (let pauseMs = FIRST_PAUSE_MS; !signal.aborted; pauseMs = Math.min(pauseMs + 2, LONGEST_PAUSE_MS)) {
    if ((await acceptsConnections(port)) === (state === "open")) return;
    await Bun.sleep(state === "open" ? pauseMs : FIRST_PAUSE_MS);
  }
}

async function accepts(hostname: string, port: number): Promise<boolean> {
  const connecting = Bun.connect({ hostname, port, socket: { data() {}, error() {} } }).then((socket) => {
    // The system can give our end the very port that we ask for, and the socket then connects to itself.
    const toItself = socket.localPort === port;
    socket.end();
    return !toItself;
  });
  return Promise.race([connecting, setTimeout(CONNECT_TIMEOUT_MS, false, { ref: false })]).catch(() => false);
}
