import { isatty } from "node:tty";
import type { Project } from "@gel-watch/config";
import type { Loss } from "@gel-watch/events";
import { describeLosses } from "@gel-watch/text";
import type { Plan } from "../plan/plan.ts";

/** A plan that waits for the user, with the digest of the files that it was made from. */
export interface Hold {
  plan: Plan;
  losses: Loss[];
  digest: string;
}

interface Circumstances {
  dataLoss: Project["settings"]["dataLoss"];
  /** The hold that the user has accepted, if any. */
  accepted: Hold | undefined;
  /** The subjects whose loss was undone. */
  undone: string[];
}

/** Why a plan has to wait for the user, or `undefined` if it may be applied. */
export function reasonToHold(wanted: Hold, { dataLoss, accepted, undone }: Circumstances): string | undefined {
  const { losses } = wanted;
  if (losses.length === 0 || (accepted && isSame(accepted, wanted))) return undefined;
  const reason = `it would lose ${describeLosses(losses)}`;
  if (losses.some(({ subject }) => undone.includes(subject))) return `${reason}, which \`gel-watch undo\` brought back`;
  return (dataLoss ?? (isatty(0) ? "ask" : "allow")) === "ask" ? reason : undefined;
}

/** Whether all that is found was known. The counts may differ, since the application goes on writing. */
export function covers(known: Loss[], found: Loss[]): boolean {
  return found.every(({ subject }) => known.some((loss) => loss.subject === subject));
}

function isSame(accepted: Hold, { plan, losses, digest }: Hold): boolean {
  const samePlan = accepted.plan.statement === plan.statement && accepted.plan.parent === plan.parent;
  return samePlan && accepted.digest === digest && covers(accepted.losses, losses);
}
