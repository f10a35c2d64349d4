import type { Loss } from "@gel-watch/events";
import { counted, lossAmount } from "@gel-watch/text";
import type { SchemaChange } from "./changes.ts";

const MOST_LINES = 40;

/** A line for each change, with what it loses. Those that lose something are never left out. */
export function changeLines(changes: SchemaChange[], losses: Loss[], isHeld: boolean): string[] {
  const unplaced = new Map(losses.map((loss) => [loss.subject, loss]));
  const note = (loss: Loss): string =>
    isHeld ? `   ${lossAmount(loss)} would be lost` : `   drops ${lossAmount(loss)}`;
  // The server drops a type's members one by one before the type.
  const dropped = (subject: string): boolean =>
    changes.some(
      (change) => subject.startsWith(`${change.subject}.`) && change.summary === `− ${shortName(change.subject)}`,
    );
  const lines = changes
    .filter(({ subject }) => unplaced.has(subject) || !dropped(subject))
    .flatMap(({ summary, subject }, at, shown) => {
      const loss = shown.findLastIndex((other) => other.subject === subject) === at ? unplaced.get(subject) : undefined;
      if (loss) unplaced.delete(subject);
      return loss ? summary + note(loss) : at < MOST_LINES ? summary : [];
    });
  const more = changes.filter(({ subject }) => !dropped(subject)).length - lines.length;
  return [
    ...lines,
    ...(more > 0 ? [`… and ${counted(more, "more change")}`] : []),
    ...[...unplaced.values()].map((loss) => `! ${shortName(loss.subject)}${note(loss)}`),
  ];
}

function shortName(subject: string): string {
  return subject.replace(/^default::/, "");
}
