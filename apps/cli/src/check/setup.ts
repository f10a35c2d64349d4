import type { Project } from "@gel-watch/config";
import { checkSetup, type SetupLine } from "@gel-watch/gel";
import { withContext } from "../commands/one-shot.ts";
import type { Flags } from "../flags.ts";
import { checkWatchLimit } from "./watch-limit.ts";

/** Goes through the set-up, and hands its lines to `show`. Returns the exit status. */
export function goThroughSetup(flags: Flags, project: Project, show: (lines: SetupLine[]) => void): Promise<number> {
  // The warnings are shown already, and nothing runs that a logfile should hear of.
  const quiet = { ...project, warnings: [], settings: { ...project.settings, logfile: undefined } };
  return withContext({ directory: flags.directory }, quiet, async (context) => {
    const lines = [...(await checkSetup(context)), await checkWatchLimit(project)];
    if (!context.signal.aborted) show(lines);
    return lines.some(({ state }) => state === "failed") ? 2 : 0;
  });
}
