/*
 * One attempt to bring a branch in step with the schema's files. It does what dev mode does, in its order: the pending
 * migration files, the schema's own changes, and the history's rewrite. Each of the first two takes three steps:
 *
 *   plan ──▶ decide ──▶ apply
 *              ▲          │ it would lose more by now
 *              └──────────┘
 *
 * A step returns what it has decided. It throws only what the server or `gel` has refused, which `resultOf` sorts out.
 */

import type { RunResult } from "@gel-watch/engine";
import { unplaced } from "@gel-watch/engine";
import { Outline } from "@gel-watch/sdl";
import { DatabaseError, isErrorOf, readHistory } from "../client/connection.ts";
import type { HookFailure } from "../hooks/run-hooks.ts";
import { mistakeIn } from "../plan/from-edit.ts";
import { stepsToRun } from "../plan/on-top.ts";
import { explainRefusal } from "../plan/refusal.ts";
import { Progress } from "../progress.ts";
import { missingSchema } from "../schema/files.ts";
import { historyWork } from "../schema/migration-files.ts";
import { SchemaProblem } from "../schema/script.ts";
import { runDueHooks } from "./after-hooks.ts";
import { apply, applyUncounted } from "./apply.ts";
import { backUp } from "./backup.ts";
import { migrateWithGel } from "./by-gel.ts";
import { decide, decideUncounted } from "./decide.ts";
import { checkHistory } from "./history-check.ts";
import type { Planned, Source } from "./plan.ts";
import { plan } from "./plan.ts";
import { successOf } from "./record.ts";
import type { Interruption, Migration, MigrationRequest, MigrationResult } from "./state.ts";
import { IN_STEP, isCutShort } from "./state.ts";

/** Whether the files and the branch's head are those of the last success. */
export function isKnownInStep(request: Pick<MigrationRequest, "branch" | "files" | "plansFromEdits">): boolean {
  const { branch, files, plansFromEdits } = request;
  const { inStep } = branch.record.read();
  return (
    inStep?.digest === files.digest && inStep.head === branch.history.head && (plansFromEdits || !inStep.unchecked)
  );
}

/** One run of `migrate`, and then the after-hooks that are due. Returns how that went, and the branch's head. */
export async function migrate(request: MigrationRequest): Promise<MigrationResult & { head: string }> {
  const { context, branch, memory } = request;
  const { runs, task, cause, paths, schemaChanged } = context;
  let afterHooks: Promise<HookFailure | undefined> | undefined;
  // Stopping the run stops all that it starts, save these.
  const runAfterHooks = (): Promise<HookFailure | undefined> => (afterHooks ??= runDueHooks(context, branch.record));
  const cancel = new AbortController();
  const signal = AbortSignal.any([context.signal, cancel.signal]);
  let result = { kind: "broken", error: new DatabaseError("an internal error", { kind: "other" }) } as MigrationResult;
  let migration: Migration | undefined;

  const spec = { name: "migrate", command: "migrate in dev mode", task, cause, paths, schemaChanged, signal };
  await runs.run({ kind: "migrate", ...spec }, async (run) => {
    run.signal.addEventListener("abort", () => branch[Symbol.dispose]());
    const { head, names } = branch.history;
    const { inStep } = branch.record.read();
    const before = inStep?.head === head && inStep.schema ? new Outline(inStep.schema) : undefined;
    const soFar = {
      head,
      historyLength: names.length,
      before,
      changes: [],
      breaks: [],
      dropped: [],
      skipped: [],
      committed: false,
    };
    migration = { ...request, ...soFar, context: { ...context, signal: run.signal }, progress: new Progress(run) };
    result = await bringInStep(migration, runAfterHooks).catch(resultOf);
    if (run.signal.aborted && result.kind !== "in-step") result = { kind: "stopped" };
    if (result.kind === "held") request.announceHold(result.hold);
    if (result.kind === "overtaken") {
      migration.progress.say("not applied: the schema or the branch has changed meanwhile");
      cancel.abort();
    }
    return runResultOf(result, migration);
  });

  const { head = branch.history.head, committed = false } = migration ?? {};
  // A commit whose answer never came may have been carried out.
  memory.beforeHooksRan &&= isCutShort(result) && !committed && !branch.record.read().committing;
  if (result.kind === "held") memory.held = result.hold.counted && { ...result.hold.counted, accepted: false };
  else if (!isCutShort(result)) memory.held = undefined;
  // A branch cannot be dropped or renamed while anyone is connected to it, and the hooks can take long.
  if (result.kind === "in-step") branch[Symbol.dispose]();
  // A before-hook of a switch may have stopped the application, however the migration then goes.
  const hasSwitched = branch.record.read().dueHooks.includes("branch.switch.after") && !isCutShort(result);
  if (result.kind === "in-step" || hasSwitched || (committed && result.kind !== "broken")) void runAfterHooks();
  const hookFailure = await afterHooks;
  return { ...(result.kind === "in-step" ? (hookFailure ?? result) : result), head };
}

async function bringInStep(migration: Migration, runAfterHooks: () => Promise<unknown>): Promise<MigrationResult> {
  const { context, branch, files, objection, progress } = migration;
  const { pending, rewrite } = historyWork(files.migrations, branch.history);
  if (isKnownInStep(migration)) {
    progress.say("the database is up to date");
    return IN_STEP;
  }
  const diagnostic = missingSchema(context.project, files, migration.head) ?? (await checkHistory(context, files));
  if (diagnostic) return { kind: "refused", diagnostic };
  // An empty branch needs no plan to show that it differs, and `gel restore` may be about to fill it.
  if (objection && (migration.head === "" || rewrite)) return { kind: "held", hold: objection };

  const steps = rewrite ? await stepsToRun(branch.connection, files.migrations, branch.history) : [];
  if (!branch.connection.isClient) {
    migration.skipped = steps.filter(({ runsOnData }) => runsOnData);
    const hold = decideUncounted(migration);
    const stop = hold ? ({ kind: "held", hold } as const) : await applyUncounted(migration);
    if (stop) return stop;
  } else {
    const sources = pending.map((file): Source => ({ kind: "file", file }));
    if (steps.length > 0) sources.push({ kind: "steps", steps });
    // The history is rewritten only over a schema that the server has compared.
    migration.plansFromEdits &&= !rewrite;
    for (const source of [...sources, { kind: "schema" } as const]) {
      const stop = await migrateTo(migration, source, runAfterHooks);
      if (stop) return stop;
    }
    if (rewrite) {
      // A hook may run `gel` too, and the two would get in each other's way.
      await runAfterHooks();
      const stop = await rewriteHistory(migration);
      if (stop) return stop;
    }
  }
  announceSkipped(migration);
  if (!rewrite && !migration.committed) progress.say("the database is up to date");
  const unchecked = migration.planned === "from-edit" || undefined;
  branch.record.update({ inStep: { ...successOf(files, migration.head), unchecked } });
  return IN_STEP;
}

async function migrateTo(
  migration: Migration,
  source: Source,
  runAfterHooks: () => Promise<unknown>,
): Promise<Interruption | undefined> {
  const planned = await plan(migration, source);
  if (planned.kind !== "planned") return planned;
  await using _planner = planned;
  migration.planned = planned.plan.edit ? "from-edit" : "by-server";
  const isEmpty = planned.plan.changes.length === 0 && !planned.plan.file;
  const stop = isEmpty ? undefined : await decideAndApply(migration, planned);
  if (stop?.kind === "in-doubt") {
    migration.progress.say("the server has to plan this");
    Object.assign(migration, { plansFromEdits: false, changes: [], breaks: [] });
    return migrateTo(migration, source, runAfterHooks);
  }
  if (stop) return stop;
  // The check takes as long as all the rest. The hooks need not wait for it where the plan can lose nothing.
  if (source.kind === "schema" && migration.committed) void runAfterHooks();
  if (!isEmpty) migration.head = await headAfterCommit(migration);
  await planned.check();
  return undefined;
}

/** The first query on a new schema is slow, so the hooks do not wait for it. By then the head may be someone else's, which must not pass for ours. */
async function headAfterCommit({ branch, historyLength }: Migration): Promise<string> {
  const { head, names } = await readHistory(branch.connection);
  return names.length === historyLength ? head : `before ${head}`;
}

async function decideAndApply(
  migration: Migration,
  planned: Planned,
): Promise<Interruption | { kind: "in-doubt" } | undefined> {
  const { plan } = planned;
  migration.changes.push(...plan.changes);
  try {
    for (;;) {
      const decision = await decide(migration, planned);
      if (decision.kind !== "allowed") return decision;
      const application = await apply(migration, plan, decision);
      if (application.kind === "applied") return undefined;
      if (application.kind !== "loses-more") return application;
    }
  } catch (error) {
    if (plan.edit && isErrorOf(error, "query", "other") && !migration.context.signal.aborted) {
      const diagnostic = mistakeIn(plan, error);
      return diagnostic ? { kind: "refused", diagnostic } : { kind: "in-doubt" };
    }
    if (!isErrorOf(error, "query", "data")) throw error;
    const explaining = explainRefusal(migration.branch.connection, error, plan, migration.files);
    return { kind: "refused", diagnostic: await migration.progress.step("looking at the data", explaining) };
  }
}

/** Has `gel` put the migration files in place of the dev-mode history, once the branch is in step with the schema. */
async function rewriteHistory(migration: Migration): Promise<Interruption | undefined> {
  const { context, branch, files, progress } = migration;
  if (!migration.committed) await backUp(migration);
  const readHead = async (): Promise<string> => (await readHistory(branch.connection)).head;
  // `gel` also migrates to the schema, and would drop uncounted whatever someone else has added by now.
  if (!(await migration.mayCommit()) || (await readHead()) !== migration.head) return { kind: "overtaken" };
  await progress.step("rewriting the history", migrateWithGel(context, branch.gel, files)).catch((error) => {
    if (!(error instanceof SchemaProblem)) throw error;
    throw new SchemaProblem({ ...error.diagnostic, message: `the history could not be rewritten: ${error.message}` });
  });
  progress.say("the history now follows the migration files");
  migration.head = await readHead();
  return undefined;
}

/** The history now says that these files are applied, so this is the only chance to say what was left out. */
function announceSkipped({ context, skipped }: Migration): void {
  for (const [path, steps] of Map.groupBy(skipped, (step) => step.path)) {
    const lead = `${path} is recorded as applied, but these statements did not run on top of the edits in dev mode. Run what the data needs by hand:`;
    context.runs.events.notice("warning", "statements-skipped", [lead, ...steps.map(({ ddl }) => ddl)].join("\n"));
  }
}

function resultOf(error: unknown): Interruption {
  if (error instanceof SchemaProblem) return { kind: "refused", diagnostic: error.diagnostic };
  if (isErrorOf(error, "conflict", "overtaken")) return { kind: "overtaken" };
  if (error instanceof DatabaseError) return { kind: "broken", error };
  throw error;
}

function runResultOf(result: MigrationResult, { changes, dropped, planned, breaks }: Migration): RunResult {
  const hold = result.kind === "held" ? result.hold : undefined;
  const migration = {
    changes: changes.map(({ summary, ddl }) => ({ summary, ddl })),
    losses: [...dropped, ...(hold?.counted?.losses ?? [])],
    breaks,
    ...(planned && { planned }),
    ...(hold && { reason: hold.reason }),
  };
  const failed = { exitCode: 1, signal: null, migration };
  switch (result.kind) {
    case "in-step":
      return { ...failed, exitCode: 0 };
    case "refused":
      return { ...failed, diagnostic: result.diagnostic };
    case "broken":
      return { ...failed, diagnostic: unplaced(result.error.message) };
    case "hook-failed":
      return { ...failed, diagnostic: unplaced("not applied, since a before-hook failed") };
    default:
      return { ...failed, exitCode: null };
  }
}
