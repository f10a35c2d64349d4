import { fromLibc } from "./libc.ts";
import type { Outlet } from "./protocol.ts";

/*
 * Bun's own pipes are sockets, on which a script's `echo >/dev/stderr` fails. Its terminal cannot be paused, and it
 * becomes the script's stdin. So both come from the C library, and Bun's pipe stands in where that cannot be loaded.
 */

function load() {
  return fromLibc({
    pipe: { args: ["ptr"], returns: "i32" },
    openpty: { args: ["ptr", "ptr", "ptr", "ptr", "ptr"], returns: "i32" },
  });
}

let libc: ReturnType<typeof load> | undefined;

export interface TerminalSize {
  columns: number;
  rows: number;
}

/** A pseudo-terminal of this size, or a pipe. The caller closes both of its ends. */
export function openOutlet(terminal?: TerminalSize): Outlet {
  if (libc === undefined) libc = load();
  const ends = new Int32Array(2);
  const opened = (kind: "pipe" | "terminal"): Outlet => ({ kind, read: ends[0] ?? -1, write: ends[1] ?? -1 });
  if (terminal) {
    const size = new Uint16Array([terminal.rows, terminal.columns, 0, 0]);
    if (libc?.openpty(ends, ends.subarray(1), null, null, size) === 0) return opened("terminal");
  }
  return libc?.pipe(ends) === 0 ? opened("pipe") : { kind: "socket" };
}
