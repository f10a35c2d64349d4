import type { Project, Rule } from "@gel-watch/config";
import { CatchUp } from "./catch-up/catch-up.ts";
import { Dispatcher } from "./dispatcher.ts";
import { ruleId, ruleJob } from "./rule-job.ts";
import { exitStatus, type Runs } from "./runs.ts";

interface Order {
  project: Project;
  rules: Rule[];
  /** Only those that catch-up would run. */
  onlyChanged: boolean;
  runs: Runs;
  signal: AbortSignal;
}

/**
 * Runs rules once, and returns the exit status of each that ran, in the order given. It never waits for git, since
 * git's own hooks run under its lock.
 */
export async function runOnce({ project, rules, onlyChanged, runs, signal }: Order): Promise<number[]> {
  const { events } = runs;
  const statuses = new Map<string, number>();
  events.add({
    write(event) {
      if (event.type === "run.finished") statuses.set(event.name, event.status === "ok" ? 0 : exitStatus(event) || 1);
    },
  });
  let over = Promise.withResolvers<unknown>();
  signal.addEventListener("abort", () => over.resolve(undefined));
  const checkOver = (): void => void (dispatcher.scheduler.idle && over.resolve(undefined));
  const dispatcher: Dispatcher = new Dispatcher({ events, settle: async () => {}, onFinished: checkOver });

  // Retries without a limit would keep a CI job or a commit waiting for ever.
  const bounded = (rule: Rule): Rule => (Number.isFinite(rule.retry?.attempts) ? rule : { ...rule, retry: undefined });
  dispatcher.configure(
    rules.map((rule) => ruleJob(project, bounded(rule), runs, "once")),
    project.settings.jobs,
  );
  const { scheduler } = dispatcher;
  // One rule's output can be another's input, so those that had no need to run are asked again after each round.
  for (;;) {
    scheduler.setState("held");
    for (const rule of rules.filter(({ name }) => !statuses.has(name))) {
      const paths = onlyChanged ? await new CatchUp(project, rule, events).changedFiles() : undefined;
      if (paths?.length !== 0) scheduler.request([ruleId(rule.name)], onlyChanged ? "catch-up" : "manual", paths);
    }
    if (scheduler.idle || signal.aborted) break;
    const finished = statuses.size;
    over = Promise.withResolvers();
    scheduler.setState("open");
    await over.promise;
    if (signal.aborted || statuses.size === finished) break;
  }
  await dispatcher.close();
  return rules.flatMap(({ name }) => statuses.get(name) ?? []);
}
