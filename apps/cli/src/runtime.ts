import type { Project, Rule } from "@gel-watch/config";
import type { RunOnceResult } from "@gel-watch/engine";
import { Runs, runOnce } from "@gel-watch/engine";
import { EventStream, withoutSecrets } from "@gel-watch/events";
import { Pool } from "@gel-watch/runner";
import type { Display } from "./output/display.ts";
import { Logfile } from "./output/logfile.ts";
import { printProblems } from "./output/problems.ts";
import { Shutdown } from "./process/shutdown.ts";
import { suspendWithScripts } from "./process/suspend.ts";

/** What every command that runs something has: the pool, the event stream, its sinks, and a way to end. */
export interface Runtime {
  runs: Runs;
  display: Display;
  logfile: Logfile;
  shutdown: Shutdown;
}

export function createRuntime(display: Display): Runtime {
  const events = new EventStream();
  const pool = new Pool();
  suspendWithScripts(pool);
  const logfile = new Logfile(events);
  // The logfile first: whoever has seen an event on stdout can count on finding it there.
  events.add(withoutSecrets(logfile, () => logfile.token));
  events.add(display.sink);
  const runs = new Runs(events, pool, display.terminal);
  display.onResize?.((size) => runs.resize(size));
  return {
    runs,
    display,
    logfile,
    shutdown: new Shutdown(() => pool.killAtOnce()),
  };
}

/** For a command that does one thing and ends. After a signal, the result is the exit status for that. */
export async function withRuntime<Result>(
  project: Project,
  display: Display,
  work: (runtime: Runtime) => Promise<Result>,
): Promise<Result | number> {
  printProblems("warning", project.warnings);
  const runtime = createRuntime(display);
  const { runs, logfile, shutdown } = runtime;
  logfile.configure(project);
  if (display.view) display.view.root = project.root;
  try {
    const result = await work(runtime);
    if (!shutdown.signal.aborted) return result;
  } catch (error) {
    if (!shutdown.signal.aborted) throw error;
  } finally {
    await runs.pool.close();
    await logfile.flush(shutdown.signal.aborted);
  }
  return (await shutdown.requested).status;
}

/** Runs rules once, with no watcher. Only a rule with `gel-schema` makes that load Gel's client and ask the database. */
export function runRules(
  project: Project,
  rules: Rule[],
  display: Display,
  { onlyChanged, timeoutMs }: { onlyChanged: boolean; timeoutMs?: number },
): Promise<RunOnceResult | number> {
  display.view?.expect(rules.map(({ name }) => name));
  return withRuntime(project, display, async ({ runs, shutdown }) => {
    const signal = AbortSignal.any([
      shutdown.signal,
      ...(timeoutMs === undefined ? [] : [AbortSignal.timeout(timeoutMs)]),
    ]);
    const gel = rules.some(({ gelSchema }) => gelSchema) ? await import("@gel-watch/gel") : undefined;
    const database = await gel?.Database.open(project, { runs, signal });
    const lookAtDatabase = database && (() => database.look());
    return runOnce({ project, rules, onlyChanged, runs, signal, lookAtDatabase }).finally(() => database?.close());
  });
}
