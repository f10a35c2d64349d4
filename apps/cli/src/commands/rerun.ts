import { locateProject } from "@gel-watch/config";
import { failure } from "@gel-watch/problems";
import { askAll, findWatchers } from "@gel-watch/server";
import type { Flags } from "../flags.ts";
import { startFolder } from "../flags.ts";
import { checkNames, wait } from "./wait.ts";

/** Has the watchers run these rules again, or else all that has failed, and then waits. Returns the exit status. */
export async function rerun(flags: Flags, names: string[]): Promise<number> {
  const watchers = await findWatchers(locateProject(startFolder(flags)).root);
  if (watchers.length === 0) {
    const remedy =
      "`gel-watch run` runs rules without one, and `gel-watch wait` those that are out of date or have failed.";
    throw failure("no watcher is running in this project", remedy, 3);
  }
  // One wrong name must not leave the others started.
  if (names.length > 0) checkNames(names, await askAll(watchers, { type: "status", names, peek: false }));
  await askAll(watchers, { type: "rerun", names });
  return wait(flags, names);
}
