import type { Backend } from "./backend.ts";
import type { Trouble } from "./change.ts";

/** With these the folder cannot be read either, and polling would fare no better. */
const NOT_THERE = ["ENOENT", "ENOTDIR", "EACCES", "EPERM", "ELOOP", "ENAMETOOLONG"];

const LIMITS: Record<string, string> = {
  ENOSPC: "`sudo sysctl fs.inotify.max_user_watches=524288`",
  EMFILE: "`sudo sysctl fs.inotify.max_user_instances=1024` or `ulimit -n`",
};

/** Uses `first`, and `second` for each folder that `first` has no room or no support for. */
export function withFallback(first: Backend, second: Backend, report: (trouble: Trouble) => void): Backend {
  const told = new Set<string>();
  return {
    watch(folder, listener) {
      try {
        return first.watch(folder, listener);
      } catch (error) {
        const { code = "an unknown error" } = error as NodeJS.ErrnoException;
        if (NOT_THERE.includes(code)) throw error;
        if (!told.has(code)) report(describe(code, folder));
        told.add(code);
        return second.watch(folder, listener);
      }
    },
  };
}

function describe(code: string, folder: string): Trouble {
  const raise = LIMITS[code];
  if (raise === undefined) {
    return { code: "watch-failed", message: `${folder} cannot be watched (${code}), so it is polled instead.` };
  }
  return {
    code: "watch-limit",
    message: `The system has run out of watches, so the remaining folders are polled. Raise the limit with ${raise}, or ignore large folders.`,
  };
}
