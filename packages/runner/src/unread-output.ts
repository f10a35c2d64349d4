import { libc } from "./libc.ts";

/** The reader takes all that is left once the script has ended, so only a background child that never pauses gets here. */
const GIVE_UP_MS = 500;

/**
 * Resolves when all that was written to a terminal has been read from this, its master side.
 *
 * macOS drops a terminal's unread output when its last writer closes it, and `echo hi` can end before its reader has
 * started. So we keep a writer's side open ourselves until then.
 */
export async function untilRead(terminal: number): Promise<void> {
  const giveUpAt = performance.now() + GIVE_UP_MS;
  while (hasUnread(terminal) && performance.now() < giveUpAt) await Bun.sleep(1);
}

/** An error counts as a yes, since waiting in vain loses nothing. */
function hasUnread(descriptor: number): boolean {
  const set = new Uint8Array(128 + (descriptor >> 3));
  set[descriptor >> 3] = 1 << (descriptor & 7);
  // Not `poll`, which on macOS does not work on terminals.
  return libc()?.select(descriptor + 1, set, null, null, new BigInt64Array(2)) !== 0;
}
