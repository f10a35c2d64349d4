import { locateProject } from "@gel-watch/config";
import { verdictOf } from "@gel-watch/events";
import { askAll, findWatchers } from "@gel-watch/server";
import { unreportedLosses } from "@gel-watch/state";
import type { Flags } from "../flags.ts";
import { startFolder } from "../flags.ts";
import { printBreaks, printDropped, printStates, printUnwatched } from "../output/verdict.ts";
import { printJson, writer } from "../output/writer.ts";

const NO_WATCHER = 3;

/** Prints where the project's watchers stand. Returns the exit status, which does not depend on how the rules went. */
export async function status(flags: Flags): Promise<number> {
  const { root } = locateProject(startFolder(flags));
  const watchers = await findWatchers(root);
  const watcher = watchers.length > 0;
  const { report, unwatched } = await askAll(watchers, { type: "status", names: [], peek: false });
  const dropped = unreportedLosses(root, { take: false });

  if (flags.json) printJson(verdictOf({ ...report, ok: report.ok && watcher }, { watcher, dropped }));
  else if (watcher) {
    printStates(report.entries, root);
    printBreaks(report, root);
    printDropped(dropped);
  }
  printUnwatched(unwatched);
  if (!watcher) writer.write(2, "No watcher is running in this project. `gel-watch` starts one.\n");
  return watcher ? 0 : NO_WATCHER;
}
