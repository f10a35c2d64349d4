/* Reads what is stored. Each value is kept only as a hash, with its object's id, so that millions fit in memory. */

import { quoteName, quoteText } from "@gel-watch/sdl";
import type { Connection } from "../client/connection.ts";
import { isErrorOf, oneRow } from "../client/connection.ts";
import type { StoredData } from "./risks.ts";

const PAGE = 20_000;

export async function countAll(connection: Connection, all: StoredData[]): Promise<number[]> {
  if (all.length === 0) return [];
  const counts = all.map((stored) =>
    stored.path.length === 0
      ? `std::count(${objectsOf(stored)})`
      : `std::sum((select ${objectsOf(stored)} { gel_watch_count := std::count(${valuesOf(stored)}) }).gel_watch_count)`,
  );
  return oneRow<number[]>(connection, `select [\n${counts.join(",\n")}\n]`);
}

/** Sorted. The connection must be in a transaction. */
export async function hashValues(connection: Connection, stored: StoredData): Promise<BigUint64Array> {
  const { formerType, path, isLink } = stored;
  const asJson = (value: string): string => `std::to_str(<std::json>${value})`;
  if (formerType !== undefined) {
    // A value that converts back to itself has lost nothing: '3' survives as 3, and '007' does not as 7.
    const cast = formerType.includes("<") ? formerType : quoteName(formerType);
    await connection.execute("DECLARE SAVEPOINT cast_back");
    try {
      return await hashPages(connection, stored, asJson(`<${cast}>${valuesOf(stored)}`));
    } catch (error) {
      if (!isErrorOf(error, "query", "data")) throw error;
      await connection.execute("ROLLBACK TO SAVEPOINT cast_back");
    }
  }
  return hashPages(connection, stored, path.length === 0 ? "''" : asJson(valuesOf(stored) + (isLink ? ".id" : "")));
}

/** How many of the first are not among the second. Both are sorted. */
export function countMissing(before: BigUint64Array, after: BigUint64Array): number {
  let [at, missing] = [0, 0];
  for (const hash of before) {
    while ((after[at] ?? hash) < hash) at++;
    if (after[at] === hash) at++;
    else missing++;
  }
  return missing;
}

async function hashPages(connection: Connection, stored: StoredData, values: string): Promise<BigUint64Array> {
  const pages: BigUint64Array[] = [];
  for (let filter = ""; ; ) {
    const shape = `{ id, gel_watch_values := std::array_agg(${values}) }`;
    const rows = await connection.rows<{ id: string; gel_watch_values: string[] }>(
      `select ${objectsOf(stored)} ${shape}${filter} order by .id limit ${PAGE}`,
    );
    pages.push(
      BigUint64Array.from(
        rows.flatMap(({ id, gel_watch_values: all }) => all.map((value) => Bun.hash.wyhash(id + value))),
      ),
    );
    const last = rows[PAGE - 1];
    if (!last) return new BigUint64Array(Bun.concatArrayBuffers(pages)).sort();
    filter = ` filter .id > <std::uuid>${quoteText(last.id)}`;
  }
}

function objectsOf({ type }: StoredData): string {
  const filter = type.id === undefined ? "" : ` filter .__type__.id = <std::uuid>${quoteText(type.id)}`;
  return `(select detached ${quoteName(type.name)}${filter})`;
}

function valuesOf({ path, targetIds }: StoredData): string {
  const values = `.${path.map(quoteName).join("@")}`;
  return targetIds
    ? `(select ${values} filter .__type__.id in <std::uuid>{${targetIds.map(quoteText).join(", ")}})`
    : values;
}
