import { didYouMean, loadProject, type Project, type Rule, UserError } from "@gel-watch/config";
import { runOnce } from "@gel-watch/engine";
import { type Flags, overridesOf, startFolder } from "../flags.ts";
import { createDisplay } from "../output/display.ts";
import { printProblems } from "../output/problems.ts";
import { writer } from "../output/writer.ts";
import { createWorkbench } from "../workbench.ts";

/** Runs rules once. Returns the exit status of the first that failed, or 0. */
export async function run(flags: Flags, names: string[]): Promise<number> {
  const project = await loadProject(startFolder(flags), overridesOf(flags));
  printProblems("warning", project.warnings);
  const rules = chooseRules(project, names);
  const { runs, display, logfile, shutdown } = createWorkbench(createDisplay(flags));
  logfile.configure(project);
  display.setRoot?.(project.root);
  display.expect(rules.map(({ name }) => name));

  const statuses = await runOnce({
    project,
    rules,
    onlyChanged: flags.changed === true,
    runs,
    signal: shutdown.signal,
  });
  await runs.pool.close();
  if (shutdown.signal.aborted) return (await shutdown.requested).status;
  if (statuses.length === 0 && !flags.quiet) writer.write(2, "Nothing to run: every rule is up to date.\n");
  return statuses.find((status) => status !== 0) ?? 0;
}

/** A `restart` rule is a server that never ends, so it runs only when it is named. */
function chooseRules({ rules, manifest }: Project, names: string[]): Rule[] {
  const known = rules.map(({ name }) => name);
  const unknown = names.filter((name) => !known.includes(name));
  const chosen = rules.filter(({ name, onBusy }) => (names.length > 0 ? names.includes(name) : onBusy !== "restart"));
  if (known.length > 0 && unknown.length > 0) {
    const remedy = "`gel-watch check` lists the rules.";
    throw new UserError(
      unknown.map((name) => ({
        message: `no rule is named "${name}"${didYouMean(name, known)}`,
        remedy,
      })),
    );
  }
  if (chosen.length > 0) return chosen;
  const remedy =
    known.length > 0 ? 'A rule with on-busy = "restart" runs only if you name it.' : "`gel-watch init` adds rules.";
  throw new UserError({ message: `${manifest} has no rule to run`, remedy });
}
