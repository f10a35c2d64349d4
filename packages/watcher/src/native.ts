import { watch } from "node:fs";
import type { Backend } from "./backend.ts";
import { onDisk } from "./names.ts";

/**
 * Bun drops an event that repeats the one before within this long, so the last write of a burst may never be
 * announced. Only a look that comes this long after an event is sure to see all that it stood for.
 */
export const REPEAT_WINDOW_MS = 2;

/** `fs.watch`, one folder at a time: a recursive watch would spend itself on folders that no glob reaches. */
export const nativeBackend: Backend = {
  watch(folder, listener) {
    // One function for both, since a large tree has ten thousand of each. An error has no name, like an overflow.
    const relay = (event: unknown, name?: string | null): void => {
      if (typeof name === "string") listener(event === "rename" ? "entry" : "content", name);
      else listener("overflow", "");
    };
    return watch(onDisk(folder), relay).on("error", relay);
  },
};
