import type { Run, RunResult } from "@gel-watch/engine";
import type { Credentials } from "../client/credentials.ts";
import { isErrorOf, oneRow, SessionError } from "../client/session.ts";
import { HISTORY_QUERY, type History } from "../edgeql/statements.ts";
import { planOfFile, planSchema } from "../plan/plan.ts";
import { onlyAdds } from "../plan/transactions.ts";
import { historyWork } from "../schema/migration-files.ts";
import { SchemaProblem, unplaced } from "../schema/script.ts";
import { runDueHooks } from "./after-hooks.ts";
import { Applier } from "./applier.ts";
import { type Attempt, type AttemptResult, type Conclude, EarlyEnd, type Ending } from "./attempt.ts";
import { Progress } from "./progress.ts";
import { rewriteHistory } from "./rewrite.ts";

export const MIGRATE_RUN = { kind: "migrate", name: "migrate", command: "migrate in dev mode" } as const;
export const UP_TO_DATE = "the database is up to date";

/** How often a plan in the making is compared with the files. */
const OVERTAKEN_CHECK_MS = 200;

/** One run of `migrate` through Gel's client, and then the after-hooks that are due. */
export async function migrateAndCount(
  attempt: Attempt,
  credentials: Credentials,
  conclude: Conclude,
): Promise<AttemptResult> {
  const { context, record } = attempt;
  const { runs, cause, paths } = context;
  let afterHooks: Promise<number> | undefined;
  const runAfterHooks = (): Promise<number> => {
    afterHooks ??= runDueHooks(context, record);
    return afterHooks;
  };
  const cancel = new AbortController();
  const signal = AbortSignal.any([context.signal, cancel.signal]);
  let ending = { kind: "broken", error: new SessionError("an internal error", { kind: "other" }) } as Ending;
  let applier: Applier | undefined;

  await runs.run({ ...MIGRATE_RUN, cause, paths, signal, beforeFinish: () => conclude(ending) }, async (run) => {
    const steps = new Steps(attempt, credentials, run, runAfterHooks);
    applier = steps.applier;
    ending = await steps.takeAll();
    if (ending.kind === "overtaken") cancel.abort();
    return resultOf(ending, steps.applier);
  });
  if (ending.kind === "in-step" || (applier?.committed && ending.kind !== "broken")) void runAfterHooks();
  return { ending, beforeHooksRan: applier?.beforeHooksRan ?? false, hookStatus: (await afterHooks) ?? 0 };
}

/** What dev mode does, in its order: the pending migration files, the schema's own changes, and the history's rewrite. */
class Steps {
  readonly applier: Applier;
  readonly #attempt: Attempt;
  readonly #credentials: Credentials;
  readonly #progress: Progress;
  readonly #runAfterHooks: () => Promise<number>;

  constructor(attempt: Attempt, credentials: Credentials, run: Run, runAfterHooks: () => Promise<number>) {
    // Stopping the run stops all that it starts, save the after-hooks.
    this.#attempt = { ...attempt, context: { ...attempt.context, signal: run.signal } };
    this.#credentials = credentials;
    this.#progress = new Progress(run);
    this.#runAfterHooks = runAfterHooks;
    this.applier = new Applier(this.#attempt, credentials, this.#progress);
    run.signal.addEventListener("abort", () => attempt.session.close());
  }

  async takeAll(): Promise<Ending> {
    try {
      await this.#bringInStep();
      return { kind: "in-step" };
    } catch (error) {
      const ending = this.#attempt.context.signal.aborted ? ({ kind: "stopped" } as const) : endingOf(error);
      if (ending.kind === "overtaken")
        this.#progress.say("not applied: the schema or the branch has changed meanwhile");
      return ending;
    }
  }

  async #bringInStep(): Promise<void> {
    const { files, history, held, record } = this.#attempt;
    const { applier } = this;
    const { pending, rewrite } = historyWork(files.migrations, history);
    for (const file of pending) {
      this.#progress.say(file.path);
      await applier.apply(planOfFile(file, applier.head));
    }
    const heldPlanFits = held?.digest === files.digest && held.plan.parent === applier.head && !held.plan.file;
    await (heldPlanFits ? applier.apply(held.plan) : this.#migrateToSchema());
    if (!rewrite && !applier.committed) this.#progress.say(UP_TO_DATE);
    record.update({ inStep: { digest: files.digest, head: rewrite ? await this.#rewrite() : applier.head } });
  }

  async #migrateToSchema(): Promise<void> {
    const { context, files, connect, isOvertaken } = this.#attempt;
    const planning = new AbortController();
    const timer = setInterval(() => isOvertaken() && planning.abort(), OVERTAKEN_CHECK_MS);
    // The plan has a connection of its own, so that it can still be checked after the other has applied it.
    const connecting = connect(AbortSignal.any([context.signal, planning.signal]));
    let rolledBack: Promise<unknown> | undefined;
    // Closing the planner inside a transaction also closes the server's connection to PostgreSQL, and a new one is slow at first.
    const rollBack = (): Promise<unknown> => {
      rolledBack ??= connecting.then((planner) => planner.execute("ROLLBACK")).catch(() => {});
      return rolledBack;
    };
    try {
      const { plan, check } = await connecting
        .then((planner) => planSchema(planner, files.schema, this.applier.head, this.#progress))
        .catch((error) => Promise.reject(planning.signal.aborted ? new EarlyEnd({ kind: "overtaken" }) : error))
        .finally(() => clearInterval(timer));
      // A rollback takes the server a while, so it goes on beside the steps that follow the check.
      const checkAsStep = (): Promise<void> =>
        this.#progress.step("checking the plan", check()).finally(() => void rollBack());
      if (!onlyAdds(plan)) return await this.applier.apply(plan, checkAsStep);
      // The check takes as long as all the rest. A plan that only adds can lose nothing, so the hooks need not wait for it.
      await this.applier.apply(plan);
      void this.#runAfterHooks();
      await checkAsStep();
    } finally {
      await rollBack();
      planning.abort();
    }
  }

  /** Returns the new head. */
  async #rewrite(): Promise<string> {
    const { context, session, files, backUp } = this.#attempt;
    // A hook may run `gel` too, and the two would get in each other's way.
    await this.#runAfterHooks();
    if (!this.applier.committed) await backUp(context);
    await this.#progress.step("rewriting the history", rewriteHistory(context, this.#credentials, files));
    this.#progress.say("the history now follows the migration files");
    return (await oneRow<History>(session, HISTORY_QUERY)).head;
  }
}

function endingOf(error: unknown): Ending {
  if (error instanceof EarlyEnd) return error.ending;
  if (error instanceof SchemaProblem) return { kind: "refused", diagnostic: error.diagnostic };
  if (isErrorOf(error, "conflict")) return { kind: "overtaken" };
  if (error instanceof SessionError) return { kind: "broken", error };
  throw error;
}

function resultOf(ending: Ending, { changes, dropped }: Applier): RunResult {
  const migration = {
    changes: changes.map(({ summary, ddl }) => ({ summary, ddl })),
    losses: [...dropped, ...(ending.kind === "held" ? ending.hold.losses : [])],
  };
  const result = { exitCode: 1, signal: null, migration };
  switch (ending.kind) {
    case "in-step":
      return { ...result, exitCode: 0 };
    case "held":
      return { ...result, exitCode: null, held: true };
    case "refused":
      return { ...result, diagnostic: ending.diagnostic };
    case "broken":
      return { ...result, diagnostic: unplaced(ending.error.message) };
    case "hook-failed":
      return { ...result, diagnostic: unplaced("not applied, since a before-hook failed") };
    default:
      return { ...result, exitCode: null };
  }
}
