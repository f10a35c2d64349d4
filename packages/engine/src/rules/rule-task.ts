import { existsSync } from "node:fs";
import type { Project, Rule } from "@gel-watch/config";
import type { RunStatus } from "@gel-watch/events";
import { contentOf } from "@gel-watch/files";
import type { Exit } from "@gel-watch/runner";
import { inBatches, shellCommand } from "@gel-watch/runner";
import type { RuleRecord } from "../record/rule-record.ts";
import type { Run } from "../run/run.ts";
import type { Runs } from "../runs.ts";
import type { FirstRun, Outcome, SchemaStep, Task, TaskContext, TaskEdit, Trigger } from "../task.ts";
import { Stage } from "../task.ts";
import { ruleFiles } from "./rule-files.ts";

/** What a rule keeps across reloads. */
export interface Member {
  id: string;
  project: Project;
  rule: Rule;
  /** Whether a service comes after it, which must not start on what this rule has yet to write. */
  feedsService: boolean;
  /** Only where something is going to read it. */
  record: RuleRecord | undefined;
}

interface RuleSetup extends Member {
  runs: Runs;
  /** Run `once`, a script stays in the user's terminal, like any one-shot command. */
  mode: "watching" | "once";
  /** The ids of the rules that come first. */
  after: string[];
  /** Withdraws the stored records, other than `record`, that a run of this rule makes untrue. */
  withdrawRecords(): void;
}

export function ruleTask(setup: RuleSetup): Task {
  const { id, project, rule, after, record, mode } = setup;
  return {
    id,
    name: rule.name,
    kind: "rule",
    revision: JSON.stringify([rule.script, project.settings.shell, rule.passPaths, rule.errorPattern, rule.service]),
    limits: JSON.stringify([rule.timeoutMs, rule.retry]),
    stage: Stage.Rule,
    globs: rule.globs,
    debounceMs: rule.debounceMs,
    onBusy: rule.onBusy,
    // Retries without a limit would keep a CI job or a commit waiting for ever.
    retry: mode === "once" && !Number.isFinite(rule.retry?.attempts) ? undefined : rule.retry,
    needsEachPath: rule.passPaths,
    takesSlot: rule.onBusy !== "restart",
    service: rule.service !== undefined,
    after,
    runsAfterEach: mode === "watching" && rule.files.length === 0,
    ignoresMigration: !rule.waitForMigration,
    readsDatabase: rule.gelSchema !== false,
    narrow: rule.gelSchema === "queries" ? (step) => alteredQueries(setup, step) : undefined,
    canSkip: (snapshot) => rule.skipUnchanged && record?.matches(snapshot) === true,
    prepare: (edit, databaseVersion) => firstRun(setup, edit, databaseVersion),
    run: (trigger, context) => runRule(setup, trigger, context),
  };
}

function alteredQueries({ project, rule, record }: RuleSetup, step: SchemaStep): string[] {
  const paths = ruleFiles(project, rule).filter((path) => {
    if (!path.endsWith(".edgeql")) return false;
    const query = contentOf(`${project.root}/${path}`);
    // The script will say why it cannot be read.
    return query === undefined || step.alters(query);
  });
  record?.skipDatabaseStep(step, paths);
  return paths;
}

async function firstRun(
  { project, rule, record, feedsService }: RuleSetup,
  edit: TaskEdit,
  databaseVersion: string | undefined,
): Promise<FirstRun | undefined> {
  // A reload that only turns catch-up or skip-unchanged on, or adds a service, brings a record that has yet to look at the files.
  const isUnread = record?.isUnread;
  const outdated = record && (edit !== "none" || isUnread) ? await record.compare() : [];
  if (edit === "none" && !(feedsService && isUnread)) return undefined;
  // A rule without a name is called by its globs, so to its user new globs make it a new rule.
  if (rule.runOnStart && (edit === "new" || !rule.named)) return { cause: "start" };
  if (!(project.settings.catchUp || feedsService) || !record) return undefined;
  if (!record.succeeded) return { cause: "catch-up" };
  if (record.isBehind(databaseVersion)) return { cause: "catch-up", databaseChanged: true };
  return outdated.length > 0 ? { cause: "catch-up", paths: outdated } : undefined;
}

async function runRule(setup: RuleSetup, trigger: Trigger, context: TaskContext): Promise<Outcome> {
  const { id, rule, record, runs, withdrawRecords } = setup;
  const { cause, paths, databaseChanged: schemaChanged } = trigger;
  const service = rule.service && { ...rule.service, onReady: context.onReady, onUnready: context.onUnready };
  const setOffByEarlierRule = cause === "change" && !schemaChanged && rule.files.length + rule.gelConfig.length === 0;
  const after = setOffByEarlierRule && rule.after.length > 0 ? rule.after : undefined;
  const spec = { ...rule, task: id, command: rule.script, cause, paths, after, schemaChanged, service };
  const beforeFinish = async (status: RunStatus): Promise<void> => {
    await context.collectChanges();
    record?.end(status === "ok", context.snapshot);
    // Another process may have stored a success while we ran. Our run ended later, so that record is out of date.
    withdrawRecords();
  };
  // With no watcher, nothing has told the record what other rules have written since it last looked.
  if (setup.mode === "once" && cause !== "catch-up") await record?.compare();
  if (record) await record.begin(trigger, context.snapshot);
  const { status } = await runs.run({ kind: "rule", ...spec, signal: context.signal, beforeFinish }, async (run) => {
    const running = runScript(setup, run, trigger);
    // This comes second so that the script does not wait for it.
    withdrawRecords();
    const exit = await running;
    if (exit.leftProcesses) context.onBackgroundProcess();
    return exit;
  });
  if (status === "cancelled") return { kind: "stopped" };
  return status === "ok" ? { kind: "done" } : { kind: "failed", retryable: true };
}

/** With `pass-paths`, more files than a command line holds take several processes. */
async function runScript({ id, project, rule, runs, mode }: RuleSetup, run: Run, trigger: Trigger): Promise<Exit> {
  const { root, settings } = project;
  const files = !rule.passPaths ? [] : trigger.everything ? ruleFiles(project, rule) : trigger.paths;
  const args = files
    .filter((path) => path.isWellFormed() && !path.endsWith("/") && existsSync(`${root}/${path}`))
    .map((path) => `./${path}`);
  // A watcher has told of such names already, as it found them.
  for (const path of mode === "once" ? files.filter((each) => !each.isWellFormed()) : []) {
    const message = `${rule.name}: ${path.toWellFormed()} is not valid UTF-8, so it cannot be passed to the script. Rename it.`;
    runs.events.notice("warning", "invalid-name", message);
  }
  const attach = mode === "once" ? { inherit: [] } : undefined;
  let result: Exit | undefined;
  for (const batch of inBatches(args)) {
    const command = shellCommand(rule.script, batch, { shell: settings.shell, root });
    const replaces = rule.onBusy === "restart" && result === undefined ? id : undefined;
    const terminal = runs.terminal(rule.name);
    const exit = await run.execute({ command, cwd: root, terminal, attach, replaces, owner: id });
    // One file's failure must not keep the files of later batches from their run.
    if (result === undefined || result.exitCode === 0) result = exit;
    if (exit.fault) break;
  }
  return result ?? { exitCode: 0, signal: null };
}
