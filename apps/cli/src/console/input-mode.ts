import { attempt } from "@gel-watch/files";
import { stty } from "@gel-watch/runner";

/** Switches the terminal on stdin between whole lines and single keys. */
export interface InputMode {
  /** Returns whether it could be done. */
  readSingleKeys(): boolean;
  /** Puts the terminal back as it was, if it has been changed. */
  restore(): void;
}

export function inputMode(): InputMode {
  return process.platform === "win32" ? rawMode() : sttyMode();
}

/**
 * Bun's raw mode would turn Ctrl-C and Ctrl-Z into plain keys. It is also undone at exit even from the background, where
 * that stops the process.
 */
function sttyMode(): InputMode {
  let found: string | undefined;
  return {
    readSingleKeys() {
      found ??= stty(0, "-g");
      return found !== undefined && stty(0, "-icanon", "-echo", "min", "1", "time", "0") !== undefined;
    },
    restore() {
      if (found !== undefined) stty(0, found);
    },
  };
}

/** Windows has no `stty`, and no background jobs. */
function rawMode(): InputMode {
  let changed = false;
  return {
    readSingleKeys() {
      // It may only have looked like a console, and then there are no keys.
      changed = attempt(() => process.stdin.setRawMode(true).isRaw) ?? changed;
      return changed;
    },
    restore() {
      if (changed) process.stdin.setRawMode(false);
    },
  };
}
