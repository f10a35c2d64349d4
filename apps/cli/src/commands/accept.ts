import { locateProject } from "@gel-watch/config";
import { failure } from "@gel-watch/problems";
import { ask, findWatchers } from "@gel-watch/server";
import type { Flags } from "../flags.ts";
import { startFolder } from "../flags.ts";
import { wait } from "./wait.ts";

/** Has the watcher apply the migration that it holds, and waits for that and its hooks. Returns the exit status. */
export async function accept(flags: Flags): Promise<number> {
  const watchers = await findWatchers(locateProject(startFolder(flags)).root);
  if (watchers.length === 0) {
    const remedy = "`gel-watch migrate --dev-mode` plans the migration, and asks before it loses data.";
    throw failure("no watcher is running in this project", remedy, 3);
  }
  for (const watcher of watchers) {
    // Whoever accepts may not be the one who waits, so what is dropped stays for the next `wait` too.
    if ((await ask(watcher, { type: "accept" })).accepted) return wait(flags, ["migrate"], { takeDropped: false });
  }
  const remedy =
    "Each save is planned anew, and nothing is applied while git is at work. `gel-watch wait` says how things stand.";
  throw failure("no migration is held for the schema as it now is", remedy);
}
