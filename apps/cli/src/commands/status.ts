import { locateProject } from "@gel-watch/config";
import type { Loss } from "@gel-watch/events";
import { askAll, findWatchers } from "@gel-watch/server";
import { unreportedLosses } from "@gel-watch/state";
import type { Flags } from "../flags.ts";
import { startFolder } from "../flags.ts";
import { printBreaks, printDropped, printJsonVerdict, printStates, printUnwatched } from "../output/verdict.ts";
import { writer } from "../output/writer.ts";

const NO_WATCHER = 3;

/** Prints where the project's watchers stand. Returns the exit status, which does not depend on how the rules went. */
export async function status(flags: Flags): Promise<number> {
  const { root } = locateProject(startFolder(flags));
  const dropped = (): Loss[] => unreportedLosses(root, { take: false });
  const watchers = await findWatchers(root);
  if (watchers.length === 0) {
    if (flags.json)
      printJsonVerdict({ ok: false, schemaChecked: false, entries: [] }, { watcher: false, dropped: dropped() });
    writer.write(2, "No watcher is running in this project. `gel-watch` starts one.\n");
    return NO_WATCHER;
  }
  const { report, unwatched } = await askAll(watchers, { type: "status", names: [], peek: false });
  if (flags.json) printJsonVerdict(report, { watcher: true, dropped: dropped() });
  else {
    printStates(report.entries, root);
    printBreaks(report, root);
    printDropped(dropped());
  }
  printUnwatched(unwatched);
  return 0;
}
