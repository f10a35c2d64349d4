import type { Loss } from "@gel-watch/events";
import type { Credentials } from "../client/credentials.ts";
import { isErrorOf } from "../client/session.ts";
import { type Dump, discardDump, makeDump, pruneDumps } from "../dumps/dumps.ts";
import { hooksFor, runHooks } from "../hooks/run-hooks.ts";
import { sequence } from "../hooks/sequences.ts";
import { tellOfDroppedData } from "../losses/dropped-data.ts";
import { changeLines } from "../plan/change-lines.ts";
import type { Change } from "../plan/changes.ts";
import type { Plan } from "../plan/plan.ts";
import { explainRefusal, mayBeRefused } from "../plan/refusal.ts";
import { type Applied, applyPlan, NOTHING_AT_RISK, onlyAdds, type Trial, tryPlan } from "../plan/transactions.ts";
import { SchemaProblem } from "../schema/script.ts";
import { markAfterHooksDue } from "./after-hooks.ts";
import { type Attempt, EarlyEnd } from "./attempt.ts";
import { covers, reasonToHold } from "./hold.ts";
import type { Progress } from "./progress.ts";

/**
 * Takes the plans of one run, one after another, through the same steps:
 *
 *   try and count ─▶ before-hooks ─▶ dump ─▶ back up ─▶ apply, and count again ─▶ commit
 *        └─▶ hold
 *
 * The hooks, the dump and the backup happen once for all of them.
 */
export class Applier {
  /** The branch's newest migration. */
  head: string;
  /** Whether the before-hooks have run, and no migration has followed them. */
  beforeHooksRan: boolean;
  /** Whether a commit has been sent. The server may have carried it out, even if its answer never came. */
  committed = false;
  readonly changes: Change[] = [];
  readonly dropped: Loss[] = [];
  readonly #attempt: Attempt;
  readonly #credentials: Credentials;
  readonly #progress: Progress;
  #dump?: { dump: Dump; followedByCommit: boolean };

  constructor(attempt: Attempt, credentials: Credentials, progress: Progress) {
    this.#attempt = attempt;
    this.#credentials = credentials;
    this.#progress = progress;
    this.head = attempt.history.head;
    this.beforeHooksRan = attempt.beforeHooksRan;
  }

  /** `check` has to pass before anything happens. Throws an `EarlyEnd`, a `SchemaProblem` or a `SessionError`. */
  async apply(plan: Plan, check?: () => Promise<void>): Promise<void> {
    const { session, files, clearError } = this.#attempt;
    try {
      await clearError();
      if (plan.changes.length === 0 && !plan.file) return;
      this.changes.push(...plan.changes);
      const { risks, losses } = await this.#try(plan, check);
      // A hook or the application may have written what the trial did not see. Then that has to be allowed and dumped too.
      for (let found: Loss[] | undefined = losses; found; ) {
        await this.#prepare(plan, found);
        found = await this.#commit(plan, { risks, losses: found }).finally(() => this.#discardUnusedDump());
      }
    } catch (error) {
      this.#discardUnusedDump();
      if (!isErrorOf(error, "query", "data")) throw error;
      const explaining = explainRefusal(session, error, plan, files);
      throw new SchemaProblem(await this.#progress.step("looking at the data", explaining));
    }
  }

  /** Shows the changes, with what they would lose. */
  async #try(plan: Plan, check?: () => Promise<void>): Promise<Trial> {
    const { session, history } = this.#attempt;
    const isFresh = history.head === "";
    // No before-hook should run for a plan that the data is going to refuse.
    const worthTrying = !isFresh && (!onlyAdds(plan) || (this.#beforeHooks().length > 0 && mayBeRefused(plan)));
    const [trial, checked] = await Promise.allSettled([
      worthTrying ? this.#progress.step("counting what would be lost", tryPlan(session, plan)) : NOTHING_AT_RISK,
      check?.(),
    ]);
    if (checked.status === "rejected") throw checked.reason;
    const lines = changeLines(plan.changes, trial.status === "fulfilled" ? trial.value.losses : []);
    if (!isFresh || !plan.file) for (const line of lines) this.#progress.say(line);
    if (trial.status === "rejected") throw trial.reason;
    return trial.value;
  }

  /** All that has to happen before a plan with these losses is applied. */
  async #prepare(plan: Plan, losses: Loss[]): Promise<void> {
    const { context, branch, backUp } = this.#attempt;
    this.#stopIfOvertaken();
    this.#holdUnlessAllowed(plan, losses);
    await this.#runBeforeHooks();
    if (losses.length > 0 && !this.#dump) {
      const dumping = makeDump(context, this.#credentials, { branch, losses });
      this.#dump = { dump: await this.#progress.step("dumping the branch", dumping), followedByCommit: false };
    }
    if (!this.committed) await this.#progress.step("backing up the instance", backUp(context));
  }

  /** Applies the plan, unless it would by now lose more than the trial found. Then it returns all that it would lose. */
  async #commit(plan: Plan, { risks, losses }: Trial): Promise<Loss[] | undefined> {
    const { context, session, record, mayGoOn } = this.#attempt;
    // The guard has to ask `gel`, which can go on while the server works.
    const allowed = mayGoOn();
    allowed.catch(() => {});
    const approve = async ({ losses: found, head }: Applied): Promise<boolean> => {
      if (!(await allowed)) throw new EarlyEnd({ kind: "overtaken" });
      this.#stopIfOvertaken();
      if (!covers(losses, found)) return false;
      markAfterHooksDue(context, record, "migration.apply");
      if (this.#dump && found.length > 0) {
        this.#dump.followedByCommit = true;
        record.update({ untold: { head, dump: this.#dump.dump.file, losses: found } });
      }
      record.update({ committing: true });
      this.committed = true;
      return true;
    };
    const applied = await this.#progress.step("applying", applyPlan(session, plan, risks, approve));
    if (!applied.committed) return applied.losses;
    record.update({ committing: undefined });
    this.head = applied.head;
    this.beforeHooksRan = false;
    this.dropped.push(...applied.losses);
    tellOfDroppedData(record, { names: [applied.head] }, context.runs.events);
    if (applied.losses.length > 0) pruneDumps(context.project.root);
    return undefined;
  }

  #holdUnlessAllowed(plan: Plan, losses: Loss[]): void {
    const { context, held, record, files, howToAccept } = this.#attempt;
    const hold = { plan, losses, digest: files.digest };
    const reason = reasonToHold(hold, {
      dataLoss: context.project.settings.dataLoss,
      accepted: held?.accepted ? held : undefined,
      undone: record.read().undone,
    });
    if (reason === undefined) return;
    const message = `The migration is held, since ${reason}. ${howToAccept}`;
    context.runs.events.emit({ type: "notice", level: "warning", code: "migration-held", message, losses });
    throw new EarlyEnd({ kind: "held", hold });
  }

  #beforeHooks(): ReturnType<typeof hooksFor> {
    if (this.beforeHooksRan || this.committed) return [];
    return hooksFor(this.#attempt.context, sequence("migration.apply", "before"));
  }

  async #runBeforeHooks(): Promise<void> {
    const { context, record } = this.#attempt;
    const hooks = this.#beforeHooks();
    if (hooks.length === 0) return;
    const { status } = await runHooks(context, hooks);
    if (status !== 0) throw new EarlyEnd({ kind: "hook-failed", status });
    this.beforeHooksRan = true;
    // A before-hook may have stopped the application, and then an after-hook has to follow even if this plan is dropped.
    markAfterHooksDue(context, record, "migration.apply");
  }

  #discardUnusedDump(): void {
    if (!this.#dump || this.#dump.followedByCommit) return;
    discardDump(this.#dump.dump);
    this.#dump = undefined;
  }

  #stopIfOvertaken(): void {
    if (this.#attempt.isOvertaken()) throw new EarlyEnd({ kind: "overtaken" });
  }
}
