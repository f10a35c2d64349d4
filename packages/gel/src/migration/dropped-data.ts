import { basename, dirname } from "node:path";
import { addUnreportedLosses } from "@gel-watch/state";
import { describeLosses } from "@gel-watch/text";
import type { Context } from "../context.ts";
import type { MigrationRecord } from "./record.ts";

/**
 * Reports a migration that has lost data, in a notice and in the next verdict. It goes by the record, because a kill or a
 * broken connection can come between the commit and its answer. Then only the `history` says whether the data went.
 * It is left out after a commit that was answered.
 */
export function reportDroppedData({ project, runs }: Context, record: MigrationRecord, history?: string[]): void {
  const { unreportedLoss, undone } = record.read();
  if (!unreportedLoss) return;
  const { head, dump, losses } = unreportedLoss;
  const dropped = history?.includes(head) === false ? [] : losses;
  if (dropped.length > 0) {
    const message = `The migration dropped ${describeLosses(losses)}. \`gel-watch undo\` puts the branch back as it was, from ${dump}.`;
    runs.events.emit({ type: "notice", level: "warning", code: "data-dropped", message, losses, dump });
    addUnreportedLosses(project.root, Number(basename(dirname(dump))) || 0, losses);
  }
  record.update({
    unreportedLoss: undefined,
    undone: undone.filter((name) => !dropped.some(({ subject }) => subject === name)),
  });
}
