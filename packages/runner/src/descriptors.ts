/*
 * Bun's own pipes are sockets, on which a script's `echo >/dev/stderr` fails. Its terminal cannot be paused, and it
 * becomes the script's stdin. So both come from the C library, and Bun's pipe stands in where that cannot be loaded.
 */
import type { TerminalSize } from "@gel-watch/events";
import { libc } from "./libc.ts";
import type { Destination } from "./protocol.ts";

const F_GETFD = 1;

/** The system's `cat`, whatever the user's PATH holds. */
export const CAT = ["/bin/sh", "-c", "PATH=/usr/bin:/bin:$PATH exec cat"];

/** Where the C library writes a new pair of descriptors. */
const ends = new Int32Array(2);

/** A pseudo-terminal of this size, or a pipe. The caller closes both of its ends. Throws if no descriptor is free. */
export function openDestination(terminal?: TerminalSize): Destination {
  const functions = libc();
  if (!functions) return { kind: "socket" };
  const opened = (kind: "pipe" | "terminal"): Destination => ({ kind, read: ends[0] ?? -1, write: ends[1] ?? -1 });
  if (terminal) {
    const size = new Uint16Array([terminal.rows, terminal.columns, 0, 0]);
    if (functions.openpty(ends, ends.subarray(1), null, null, size) === 0) return opened("terminal");
  }
  if (functions.pipe(ends) !== 0) throw outOfDescriptors();
  return opened("pipe");
}

/**
 * Whether this many more descriptors could be opened. Opening them to find out would starve the other threads for a
 * moment. The lowest numbers are given out first, so counting down from the limit usually takes just `count` steps.
 */
export function hasFreeDescriptors(count: number): boolean {
  const functions = libc();
  if (!functions) return true;
  let free = 0;
  for (let descriptor = functions.getdtablesize() - 1; descriptor >= 0 && free < count; descriptor--) {
    if (functions.fcntl(descriptor, F_GETFD) === -1) free++;
  }
  return free >= count;
}

export function outOfDescriptors(): Error {
  return Object.assign(new Error("too many open files"), { code: "EMFILE" });
}
