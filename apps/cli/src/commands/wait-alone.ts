import type { Project } from "@gel-watch/config";
import type { Entry, Report } from "@gel-watch/engine";
import { idleEntry, reportOf } from "@gel-watch/engine";
import { failure, UserError } from "@gel-watch/problems";
import type { Flags } from "../flags.ts";
import { projectOf } from "../flags.ts";
import { createVerdictDisplay } from "../output/display.ts";
import { printVerdict, TIMED_OUT } from "../output/verdict.ts";
import { markOutermostWait } from "../process/nesting.ts";
import { checkRuleNames, rulesToRun } from "../rule-names.ts";
import { runRules } from "../runtime.ts";

/** `wait` where no watcher runs: it runs what `run --changed` would, and gives its verdict on that. Returns the exit status. */
export async function waitAlone(flags: Flags, names: string[]): Promise<number> {
  const project = await projectOf(flags);
  checkNames(project, names);
  using outermost = markOutermostWait(project.root);
  if (!outermost) {
    const message = "`wait` was called by a rule's script, and would run that script again";
    throw new UserError({ message, remedy: "Take the call out of the script, and give its rule `after`." });
  }
  const display = createVerdictDisplay(flags);
  const result = await runRules(project, rulesToRun(project, names), display, {
    onlyChanged: true,
    timeoutMs: flags.timeout,
  });
  if (typeof result === "number") return result;
  const { report, finished } = result;
  const whole = names.length > 0 ? report : withOtherRules(report, project);
  printVerdict(
    { report: whole, timedOut: !finished, failuresShown: true, watcher: false, takeDropped: true },
    project.root,
    flags,
  );
  return !finished ? TIMED_OUT : report.ok ? 0 : 1;
}

function checkNames({ rules }: Project, names: string[]): void {
  checkRuleNames(
    names,
    rules.map(({ name }) => name),
  );
  const server = rules.find(({ name, onBusy }) => names.includes(name) && onBusy === "restart");
  if (!server) return;
  const message = `"${server.name}" is meant to keep running, and no watcher is there to run it`;
  throw failure(message, "Start `gel-watch` first.");
}

/** The services, which have not been run, are listed as a watcher would list a rule that has never run. */
function withOtherRules({ entries }: Report, { rules }: Project): Report {
  return reportOf(rules.map(({ name }): Entry => entries.find((entry) => entry.name === name) ?? idleEntry(name)));
}
