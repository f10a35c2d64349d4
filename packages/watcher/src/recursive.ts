/*
 * One recursive watch of the root, for macOS and Windows.
 *
 * On macOS, Bun serves all of a process's watches from one FSEvents stream. It makes that stream anew whenever a watch
 * opens or closes, which loses the events of the last 50 ms. On Windows, a folder that holds a watched one cannot be
 * renamed. So here a folder's watch is only an entry in a table, and the system's watch stays as it is.
 */

import { realpathSync, watch } from "node:fs";
import { basename, dirname, join } from "node:path";
import { attempt } from "@gel-watch/files";
import type { Backend, Handle, Listener } from "./backend.ts";
import { foldCase } from "./names.ts";

/** FSEvents collects events for 50 ms. Windows hands them over at once. */
const DELAY_MS = process.platform === "win32" ? 5 : 60;
const SWEEP_MS = 2000;

/** The watchers before and after a reload share their root's watch, so a reload does not open or close one either. */
const rootWatches = new Map<string, RootWatch>();

export function recursiveBackend(root: string, watchRoot: typeof watch = watch): Backend {
  return {
    lossy: { delayMs: DELAY_MS, sweepMs: SWEEP_MS },
    watch: (folder, listener) =>
      rootWatches.getOrInsertComputed(root, () => new RootWatch(root, watchRoot)).add(folder, listener),
  };
}

class RootWatch {
  readonly #root: string;
  readonly #system: Handle;
  /** By the real path of the folder that they listen to. */
  readonly #listeners = new Map<string, Set<Listener>>();

  constructor(root: string, watchRoot: typeof watch) {
    this.#root = root;
    const relay = (event: unknown, path?: string | null): void => this.#relay(event, path);
    this.#system = watchRoot(root, { recursive: true }, relay).on("error", relay);
  }

  add(folder: string, listener: Listener): Handle {
    const listeners = this.#listeners.getOrInsertComputed(folder, () => new Set());
    listeners.add(listener);
    return {
      close: () => {
        if (!listeners.delete(listener) || listeners.size > 0) return;
        this.#listeners.delete(folder);
        if (this.#listeners.size > 0) return;
        rootWatches.delete(this.#root);
        this.#system.close();
      },
    };
  }

  #relay(event: unknown, relativePath?: string | null): void {
    // Windows drops events at any large install in node_modules. That is no news for the user, so it counts as a poll.
    if (typeof relativePath !== "string") {
      for (const listeners of this.#listeners.values()) for (const listener of listeners) listener("poll", "");
      return;
    }
    const path = join(this.#root, relativePath);
    const listeners = this.#listeners.get(dirname(path));
    if (!listeners) return;
    const hint = hasOtherCaseNow(path) ? "poll" : event === "rename" ? "entry" : "content";
    for (const listener of [...listeners]) listener(hint, basename(path));
  }
}

/** After `Sub` is renamed to `sub`, these file systems still find `Sub`. Only a listing of the folder shows that it is gone. */
function hasOtherCaseNow(path: string): boolean {
  const [given, actual] = [basename(path), basename(attempt(() => realpathSync.native(path)) ?? path)];
  return given !== actual && foldCase(given) === foldCase(actual);
}
