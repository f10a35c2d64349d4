import type { Backend } from "./backend.ts";
import type { Trouble } from "./change.ts";
import { UNWATCHED } from "./polling.ts";

/** With these the folder cannot be read either, and polling would fare no better. */
const NOT_THERE = ["ENOENT", "ENOTDIR", "EACCES", "EPERM", "ELOOP", "ENAMETOOLONG"];

const LIMITS: Record<string, string> = {
  ENOSPC: "`sudo sysctl fs.inotify.max_user_watches=524288`",
  EMFILE: "`sudo sysctl fs.inotify.max_user_instances=1024` or `ulimit -n`",
};

/** Leaves each folder unwatched that the back end has no room or no support for. `report` has to see that those are polled. */
export function withFallback(backend: Backend, report: (trouble: Trouble) => void): Backend {
  const told = new Set<string>();
  return {
    watch(folder, listener) {
      try {
        return backend.watch(folder, listener);
      } catch (error) {
        const { code = "an unknown error" } = error as NodeJS.ErrnoException;
        if (NOT_THERE.includes(code)) throw error;
        if (!told.has(code)) report(describe(code, folder));
        told.add(code);
        return UNWATCHED;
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
