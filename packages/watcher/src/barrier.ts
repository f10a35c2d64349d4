import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { remove } from "@gel-watch/files";
import type { Backend, Handle } from "./backend.ts";

const GIVE_UP_MS = 2000;

/**
 * Resolves with `true` once every event from before the call has been delivered, or with `false` if that cannot be told.
 *
 * All of a process's watches share one queue in the kernel. So this writes to a marker file and waits for its event,
 * which is behind all the earlier ones. The marker is outside the project, where no other tool will notice it.
 */
export async function eventsDelivered(backend: Backend): Promise<boolean> {
  // The name ends as an editor's backup does, so no rule sees it even if the project holds the temporary folder.
  const marker = join(temporaryFolder(), `gel-watch-${process.pid}-${Math.random().toString(36).slice(2)}~`);
  let onEvent = (): void => {};
  let handle: Handle | undefined;
  let timer: Timer | undefined;
  const roundTrip = (): Promise<boolean> =>
    new Promise((resolve) => {
      onEvent = () => resolve(true);
      clearTimeout(timer);
      timer = setTimeout(resolve, GIVE_UP_MS, false);
      handle?.close();
      handle = backend.watch(marker, () => onEvent());
      appendFileSync(marker, "\n");
    });
  try {
    writeFileSync(marker, "", { flag: "wx", mode: 0o600 });
    // Events that are read from the queue together may reach their watches in any order. The second trip comes after them all.
    return (await roundTrip()) && (await roundTrip());
  } catch {
    return false;
  } finally {
    clearTimeout(timer);
    handle?.close();
    remove(marker);
  }
}

function temporaryFolder(): string {
  return process.env.TMPDIR || process.env.TEMP || "/tmp";
}
