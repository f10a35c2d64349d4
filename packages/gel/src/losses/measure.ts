import type { Loss } from "@gel-watch/events";
import type { Connection } from "../client/connection.ts";
import { oneRow } from "../client/connection.ts";
import type { Risk } from "./risks.ts";
import { countAll, countMissing, hashValues } from "./values.ts";

/** Counts what is at risk, calls `apply`, and returns what has gone. All of it must happen in one transaction. */
export async function measureLosses(
  connection: Connection,
  risks: Risk[],
  apply: () => Promise<unknown>,
): Promise<Loss[]> {
  const lost = await settingsAtRisk(connection, risks);
  const inTables = risks.filter(({ before }) => !before.type.is_setting);
  const totals = await countAll(
    connection,
    inTables.map(({ before }) => before),
  );
  const compared: { risk: Risk; values: BigUint64Array }[] = [];
  for (const [at, risk] of inTables.entries()) {
    const count = totals[at] ?? 0;
    if (count > 0 && risk.after) compared.push({ risk, values: await hashValues(connection, risk.before) });
    else lost.push({ subject: risk.subject, count });
  }
  await apply();
  for (const {
    risk: { subject, before, after = before },
    values,
  } of compared) {
    lost.push({ subject, count: countMissing(values, await hashValues(connection, after)) });
  }
  return [...Map.groupBy(lost, ({ subject }) => subject)]
    .map(([subject, parts]) => ({ subject, count: parts.reduce((sum, { count }) => sum + count, 0) }))
    .filter(({ count }) => count > 0)
    .sort((a, b) => (a.subject < b.subject ? -1 : 1));
}

/** Whether all that is found was known. The counts may differ, since the application goes on writing. */
export function covers(known: Loss[], found: Loss[]): boolean {
  return found.every(({ subject }) => known.some((loss) => loss.subject === subject));
}

/** Stands for all the data that these losses are taken from. If it is the same before a dump and at the commit, the dump has them. */
export async function fingerprint(connection: Connection, risks: Risk[], losses: Loss[]): Promise<string> {
  const hasher = new Bun.CryptoHasher("sha256");
  for (const { subject, before, members = [] } of risks) {
    if (before.type.is_setting || !covers(losses, [{ subject, count: 1 }])) continue;
    for (const stored of [before, ...members]) hasher.update(await hashValues(connection, stored));
  }
  return hasher.digest("hex");
}

/** What is set of the extensions that go. No query can read a secret, but the description of the configuration names it. */
async function settingsAtRisk(connection: Connection, risks: Risk[]): Promise<Loss[]> {
  const types = risks.flatMap(({ before: { type } }) => (type.is_setting ? type.name : []));
  if (types.length === 0) return [];
  const description = await oneRow<string>(connection, "describe current database config");
  const settings = description.matchAll(/^CONFIGURE CURRENT \w+ (?:SET (\S+)::(\w+) :=|INSERT (\S+))/gm);
  return [...settings].flatMap(([, owner, name, object = ""]) =>
    types.includes(owner ?? object) ? { subject: owner ? `${owner}.${name}` : object, count: 1 } : [],
  );
}
