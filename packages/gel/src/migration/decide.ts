import { isatty } from "node:tty";
import { unplaced } from "@gel-watch/engine";
import type { Diagnostic, Loss, Notice } from "@gel-watch/events";
import { describeDiagnostic, describeLosses } from "@gel-watch/text";
import { isErrorOf } from "../client/connection.ts";
import { RESUME_WRITES, WRITE_IN_SESSION } from "../edgeql/statements.ts";
import { covers } from "../losses/measure.ts";
import { suspectsOf } from "../plan/breaks.ts";
import { changeLines } from "../plan/change-lines.ts";
import { mayBeRefused } from "../plan/refusal.ts";
import type { Trial } from "../plan/transactions.ts";
import { keepsAllData, knownRisks, NOTHING_AT_RISK } from "../plan/transactions.ts";
import { readQueries } from "../schema/queries.ts";
import { outlineOf } from "../schema/script.ts";
import { beforeHooks } from "./apply.ts";
import type { Branch } from "./branch.ts";
import type { Planned } from "./plan.ts";
import type { Hold, Interruption, Migration } from "./state.ts";
import { trial } from "./trial.ts";

export type Decision = ({ kind: "allowed" } & Trial) | Interruption;

const READ_ONLY = {
  ...unplaced("The branch is read-only, so it is not migrated."),
  hint: `If it is yours to change, run \`gel query "${WRITE_IN_SESSION}" "${RESUME_WRITES}"\`, and then \`gel-watch rerun\`.`,
};

/** The second step: shows a plan with what it would lose, and says whether it may be applied. Nothing is changed. */
export async function decide(migration: Migration, { plan, check }: Planned): Promise<Decision> {
  const { context, branch, files, before, objection, progress } = migration;
  if (!objection && (await isReadOnly(branch))) return { kind: "refused", diagnostic: READ_ONLY };
  const isFresh = branch.history.head === "";
  // A trial locks tables, which must not happen to a branch that may be someone else's.
  const mayTry = !isFresh && !objection;
  const queries = mayTry ? suspectsOf(plan, readQueries(context.project), before, outlineOf(files.schema)) : [];
  // No before-hook should run for a plan that is going to be refused. The server has not seen one from the edit yet.
  const mayFail = beforeHooks(migration).length > 0 && (plan.edit !== undefined || mayBeRefused(plan));
  const mayLose = knownRisks(plan)?.length !== 0;
  const worthTrying = mayTry && (mayLose || mayFail || queries.length > 0);
  const step = mayLose ? "counting what would be lost" : "trying it";
  const [tried, checked] = await Promise.allSettled([
    worthTrying ? progress.step(step, trial(migration, plan, queries)) : NOTHING_AT_RISK,
    objection || keepsAllData(plan) ? undefined : check(),
  ]);
  if (checked.status === "rejected") throw checked.reason;
  const { losses, breaks } = tried.status === "fulfilled" ? tried.value : NOTHING_AT_RISK;
  const hold = objection ?? holdForLosses(migration, { losses, plan, digest: files.digest });
  if (!isFresh || !plan.file)
    for (const line of changeLines(plan.changes, losses, hold !== undefined)) progress.say(line);
  if (tried.status === "rejected") throw tried.reason;
  for (const broken of breaks) progress.say(`  breaks ${describeDiagnostic(broken)}`);
  const isNew = ({ file }: Diagnostic): boolean => !migration.breaks.some((other) => other.file === file);
  migration.breaks.push(...breaks.filter(isNew));

  return hold ? { kind: "held", hold } : { kind: "allowed", ...tried.value };
}

/** The same for a migration that only `gel` can make. Nothing is known of it, so it may lose anything. */
export function decideUncounted(migration: Migration): Hold | undefined {
  const { branch, files, memory, objection } = migration;
  const isAccepted = memory.held?.accepted && !memory.held.plan && memory.held.digest === files.digest;
  const { head } = branch.history;
  const wasUndone = branch.record.read().undoneTo === head;
  if (objection || isAccepted || head === "" || !(wasUndone || asks(migration))) return objection;
  const why = `what it would lose cannot be counted: Gel's client cannot connect (${branch.clientProblem})`;
  return { reason: "data-loss", why, counted: { losses: [], plan: undefined, digest: files.digest } };
}

export function holdNotice({ why, counted }: Hold, howToAccept: string): Notice & { losses?: Loss[] } {
  const message = `The migration is held, since ${why}. ${howToAccept}`;
  return counted
    ? { level: "warning", code: "migration-held", message, losses: counted.losses }
    : { level: "warning", code: "migration-paused", message };
}

function holdForLosses(migration: Migration, counted: NonNullable<Hold["counted"]>): Hold | undefined {
  const { losses, plan, digest } = counted;
  const { held } = migration.memory;
  const isSame =
    held?.digest === digest && held.plan?.statement === plan?.statement && held.plan?.parent === plan?.parent;
  if (losses.length === 0 || (held?.accepted && isSame && covers(held.losses, losses))) return undefined;
  const { undone } = migration.branch.record.read();
  const wasUndone = losses.some(({ subject }) => undone.includes(subject));
  const why = `it would lose ${describeLosses(losses)}${wasUndone ? ", which `gel-watch undo` brought back" : ""}`;
  return wasUndone || asks(migration) ? { reason: "data-loss", why, counted } : undefined;
}

export async function isReadOnly({ connection }: Branch): Promise<boolean> {
  try {
    return (await connection.rows<string>("select <std::str>cfg::Config.default_transaction_access_mode")).includes(
      "ReadOnly",
    );
  } catch (error) {
    // Gel 5 has no such setting.
    if (!isErrorOf(error, "query")) throw error;
    return false;
  }
}

function asks({ context, memory }: Migration): boolean {
  return !memory.isNewCopy && (context.project.settings.dataLoss ?? (isatty(0) ? "ask" : "allow")) === "ask";
}
