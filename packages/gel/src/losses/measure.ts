import type { Loss } from "@gel-watch/events";
import { oneRow, type Session } from "../client/session.ts";
import { quoteName, quoteText } from "../edgeql/quote.ts";
import type { Risk, Stored } from "./risks.ts";

/** With more values than this, a change of type counts as rewriting them all, so that they need not fit in memory. */
const MOST_COMPARED = 100_000;

/** Counts what is at risk, calls `apply`, and returns what has gone. All of it must happen in one transaction. */
export async function measureLosses(session: Session, risks: Risk[], apply: () => Promise<void>): Promise<Loss[]> {
  const totals = await countAll(
    session,
    risks.map(({ before }) => before),
  );
  const found: { risk: Risk; total: number; values?: string[] }[] = [];
  for (const [at, risk] of risks.entries()) {
    const total = totals[at] ?? 0;
    const compared = risk.after?.compare === "values" && total > 0 && total <= MOST_COMPARED;
    if (total > 0) found.push({ risk, total, values: compared ? await readValues(session, risk.before) : undefined });
  }
  await apply();

  const counted = found.flatMap(({ risk: { after } }) => (after?.compare === "count" ? [after.stored] : []));
  const left = await countAll(session, counted);
  const losses = new Map<string, number>();
  for (const {
    risk: { subject, after },
    total,
    values,
  } of found) {
    let lost = total;
    if (after?.compare === "count") lost -= left[counted.indexOf(after.stored)] ?? 0;
    else if (after && values) lost = missing(values, await readValues(session, after.stored));
    if (lost > 0) losses.set(subject, (losses.get(subject) ?? 0) + lost);
  }
  return [...losses].map(([subject, count]) => ({ subject, count })).sort((a, b) => (a.subject < b.subject ? -1 : 1));
}

/** Whether all that is found was known. The counts may differ, since the application goes on writing. */
export function covers(known: Loss[], found: Loss[]): boolean {
  return found.every(({ subject }) => known.some((loss) => loss.subject === subject));
}

async function countAll(session: Session, all: Stored[]): Promise<number[]> {
  if (all.length === 0) return [];
  const counts = all.map((stored) =>
    stored.path.length === 0
      ? `count(${objectsOf(stored)})`
      : `sum((select ${objectsOf(stored)} { gel_watch_count := count(${valuesOf(stored)}) }).gel_watch_count)`,
  );
  return oneRow<number[]>(session, `select [\n${counts.join(",\n")}\n]`);
}

/** Each value as JSON, with its object's id. A wider number reads the same; a number that was text does not. */
async function readValues(session: Session, stored: Stored): Promise<string[]> {
  const query = `select ${objectsOf(stored)} { id, gel_watch_values := array_agg(to_str(<json>${valuesOf(stored)})) }`;
  const rows = await session.rows<{ id: string; gel_watch_values: string[] }>(query);
  return rows.flatMap(({ id, gel_watch_values: values }) => values.map((value) => id + value));
}

function objectsOf({ type }: Stored): string {
  return `(select detached ${quoteName(type.name)} filter .__type__.id = <uuid>${quoteText(type.id)})`;
}

function valuesOf({ path, targetIds }: Stored): string {
  const values = `.${path.map(quoteName).join("@")}`;
  return targetIds
    ? `(select ${values} filter .__type__.id in <uuid>{${targetIds.map(quoteText).join(", ")}})`
    : values;
}

function missing(before: string[], after: string[]): number {
  const left = new Map<string, number>();
  for (const value of after) left.set(value, (left.get(value) ?? 0) + 1);
  return before.filter((value) => {
    const copies = left.get(value) ?? 0;
    left.set(value, copies - 1);
    return copies <= 0;
  }).length;
}
