import type { EventStream } from "@gel-watch/events";
import { describeLosses } from "@gel-watch/text";
import type { History } from "../edgeql/statements.ts";
import type { MigrationRecord } from "../migration/record.ts";

/**
 * Gives the notice for a migration that has lost data. It goes by the record, because a kill or a broken connection can
 * come between the commit and its answer. Then only the history says, at the next attempt, whether the data went.
 */
export function tellOfDroppedData(
  record: MigrationRecord,
  { names }: Pick<History, "names">,
  events: EventStream,
): void {
  const { untold, undone } = record.read();
  if (!untold) return;
  const { head, dump, losses } = untold;
  const dropped = names.includes(head) ? losses : [];
  if (dropped.length > 0) {
    const message = `The migration dropped ${describeLosses(losses)}. \`gel-watch undo\` puts the branch back as it was, from ${dump}.`;
    events.emit({ type: "notice", level: "warning", code: "data-dropped", message, losses });
  }
  record.update({
    untold: undefined,
    undone: undone.filter((name) => !dropped.some(({ subject }) => subject === name)),
  });
}
