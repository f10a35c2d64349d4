import { loadProject, type Project, UserError } from "@gel-watch/config";
import { type Entry, idleEntry, type Report, reportOf } from "@gel-watch/engine";
import { type Flags, overridesOf, startFolder } from "../flags.ts";
import { createDisplay, createSilentDisplay } from "../output/display.ts";
import { printProblems } from "../output/problems.ts";
import { printVerdict, TIMED_OUT } from "../output/verdict.ts";
import { markOutermostWait } from "../process/nesting.ts";
import { checkRuleNames, rulesToRun } from "../rule-names.ts";
import { runRules } from "../run-rules.ts";
import { createRuntime } from "../runtime.ts";

/** `wait` where no watcher runs: it runs what `run --changed` would, and gives its verdict on that. Returns the exit status. */
export async function waitAlone(flags: Flags, names: string[]): Promise<number> {
  const project = await loadProject(startFolder(flags), overridesOf(flags));
  printProblems("warning", project.warnings);
  checkNames(project, names);
  using outermost = markOutermostWait(project.root);
  if (!outermost) {
    const message = "`wait` was called by a rule's script, and would run that script again";
    throw new UserError({ message, remedy: "Take the call out of the script, and give its rule `after`." });
  }
  const rules = rulesToRun(project, names);
  const { runs, display, logfile, shutdown } = createRuntime(
    flags.json ? createSilentDisplay() : createDisplay({ ...flags, plainInPipe: true }),
  );
  logfile.configure(project);
  display.setRoot?.(project.root);
  display.expect(rules.map(({ name }) => name));

  const timeout = flags.timeout === undefined ? [] : [AbortSignal.timeout(flags.timeout)];
  const signal = AbortSignal.any([shutdown.signal, ...timeout]);
  const { report, finished } = await runRules({ project, rules, onlyChanged: true, runs, signal });
  await runs.pool.close();
  if (shutdown.signal.aborted) return (await shutdown.requested).status;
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
  throw new UserError({ message, remedy: "Start `gel-watch` first." }, { status: 1 });
}

/** The services, which have not been run, are listed as a watcher would list a rule that has never run. */
function withOtherRules({ entries }: Report, { rules }: Project): Report {
  return reportOf(rules.map(({ name }): Entry => entries.find((entry) => entry.name === name) ?? idleEntry(name)));
}
