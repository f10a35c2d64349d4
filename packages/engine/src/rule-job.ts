import { existsSync } from "node:fs";
import type { Project, Rule } from "@gel-watch/config";
import type { RunStatus } from "@gel-watch/events";
import { type Exit, inBatches, shellCommand } from "@gel-watch/runner";
import { CatchUp } from "./catch-up/catch-up.ts";
import type { Job } from "./job.ts";
import { ruleFiles } from "./rule-files.ts";
import type { Run, Runs } from "./runs.ts";
import { type Outcome, Stage, type Trigger } from "./scheduler/task.ts";

const OUTCOMES = { ok: "done", failed: "retry", timeout: "retry", cancelled: "interrupted" } as const;

export function ruleId(name: string): string {
  return `rule ${name}`;
}

/** A rule as a job. Run `once`, it stays in the user's terminal like any one-shot command, and is always recorded. */
export function ruleJob(project: Project, rule: Rule, runs: Runs, mode: "watching" | "once" = "watching"): Job {
  const { root, settings } = project;
  const { name, script } = rule;
  const record = settings.catchUp || mode === "once";
  const attach = mode === "once" ? { inherit: [] } : undefined;
  let known: CatchUp | undefined;
  const catchUp = (): CatchUp => (known ??= new CatchUp(project, rule, runs.events));

  async function execute(run: Run, { paths, everything }: Trigger): Promise<Exit> {
    const files = !rule.passPaths ? [] : everything ? await ruleFiles(project, rule) : paths;
    const args = files
      .filter((path) => path.isWellFormed() && existsSync(`${root}/${path}`))
      .map((path) => `./${path}`);
    let result: Exit | undefined;
    for (const batch of inBatches(args)) {
      const command = shellCommand(script, batch, { shell: settings.shell, root });
      const replaces = rule.onBusy === "restart" && result === undefined ? name : undefined;
      const exit = await run.execute({ command, cwd: root, terminal: runs.terminal(name), attach, replaces });
      // One file's failure must not keep the files of later batches from their run.
      if (result === undefined || result.exitCode === 0) result = exit;
      if (exit.fault) break;
    }
    return result ?? { exitCode: 0, signal: null };
  }

  return {
    id: ruleId(name),
    name,
    revision: JSON.stringify([script, settings.shell, rule.passPaths]),
    stage: Stage.Rule,
    globs: rule.globs,
    debounceMs: rule.debounceMs,
    onBusy: rule.onBusy,
    retry: rule.retry,
    needsEachPath: rule.passPaths,
    takesSlot: rule.onBusy !== "restart",

    async firstRun() {
      if (rule.runOnStart) return { cause: "start" };
      if (!settings.catchUp) return undefined;
      const paths = await catchUp().changedFiles();
      return paths?.length === 0 ? undefined : { cause: "catch-up", paths };
    },

    async run(trigger, context): Promise<Outcome> {
      const { cause, paths, everything } = trigger;
      const conclude = record ? catchUp().begin(rule.passPaths && !everything ? paths : undefined) : undefined;
      const settle = async (status: RunStatus): Promise<void> => {
        await conclude?.(status === "ok");
        await context.settle();
      };
      const spec = { name, command: script, cause, paths, timeoutMs: rule.timeoutMs, signal: context.signal, settle };
      const { errorPattern, stopTimeoutMs } = rule;
      const service = rule.service && { ...rule.service, onReady() {} };
      const { status } = await runs.run({ kind: "rule", ...spec, errorPattern, stopTimeoutMs, service }, (run) => {
        const running = execute(run, trigger);
        if (!record) catchUp().forget();
        return running;
      });
      return OUTCOMES[status];
    },
  };
}
