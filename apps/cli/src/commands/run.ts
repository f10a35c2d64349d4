import type { Project, Rule } from "@gel-watch/config";
import type { Entry } from "@gel-watch/engine";
import { exitStatus } from "@gel-watch/engine";
import { UserError } from "@gel-watch/problems";
import type { Flags } from "../flags.ts";
import { projectOf } from "../flags.ts";
import { createDisplay } from "../output/display.ts";
import { writer } from "../output/writer.ts";
import { checkRuleNames, rulesToRun } from "../rule-names.ts";
import { runRules } from "../runtime.ts";

/** Runs rules once. Returns the exit status of the first that failed, or 0. */
export async function run(flags: Flags, names: string[]): Promise<number> {
  const project = await projectOf(flags);
  const result = await runRules(project, chooseRules(project, names), createDisplay(flags), {
    onlyChanged: flags.changed === true,
  });
  if (typeof result === "number") return result;
  const { entries } = result.report;
  const failed = entries.find(({ state }) => state === "failed" || state === "held");
  if (failed) return statusOf(failed);
  const ranAny = entries.some(({ last, running }) => last ?? running);
  if (!ranAny && !flags.quiet) writer.write(2, "Nothing to run: every rule is up to date.\n");
  return 0;
}

/** A fault of gel-watch's own can fail a rule that has no failed run to show for it. */
function statusOf({ last }: Entry): number {
  return (last && exitStatus(last)) || 1;
}

function chooseRules(project: Project, names: string[]): Rule[] {
  const known = project.rules.map(({ name }) => name);
  if (known.length > 0) checkRuleNames(names, known);
  const chosen = rulesToRun(project, names);
  if (chosen.length > 0) return chosen;
  const remedy =
    known.length > 0
      ? 'A service, or a rule with on-busy = "restart", runs only if you name it.'
      : "`gel-watch init` adds rules.";
  throw new UserError({ message: `${project.manifest} has no rule to run`, remedy });
}
