import { loadProject, type Project } from "@gel-watch/config";
import { Session } from "@gel-watch/engine";
import { type Flags, overridesOf, startFolder } from "../flags.ts";
import { printProblems } from "../output/problems.ts";
import { watchParent } from "../process/parent.ts";
import { UsageError } from "../usage-error.ts";
import { createWorkbench } from "../workbench.ts";

/** Watches until told to stop. Returns the exit status. */
export async function watch(flags: Flags): Promise<number> {
  const { runs, logfile, shutdown } = createWorkbench(flags);
  if (flags.exitWithParent !== false) watchParent(() => shutdown.request("parent-exited", 0));
  const overrides = overridesOf(flags);
  const project = await loadProject(startFolder(flags), overrides);
  if (project.rules.length === 0) refuseToIdle(project);

  const session = new Session({
    project,
    overrides,
    runs,
    async adopt({ settings }) {
      logfile.path = settings.logfile;
      return [];
    },
    onFatal: () => shutdown.request("error", 1),
  });
  await Promise.race([session.start(), shutdown.requested]);
  runs.pool.warm();

  const { reason, status } = await shutdown.requested;
  await Promise.all([session.close(), runs.pool.close()]);
  runs.events.emit({ type: "stopped", reason });
  return status;
}

function refuseToIdle({ manifest, warnings }: Project): never {
  printProblems("warning", warnings);
  throw new UsageError(
    `${manifest} has no rules, so there is nothing to watch`,
    'Add one (and remove `watch = []` if it is there):\n[[watch]]\nfiles = ["queries/**/*.edgeql"]\nscript = "bunx @gel/generate queries"',
  );
}
