/**
 * For each task, how many of its runs may have led, one through another, to a change. Nothing says who wrote a
 * file, so every run that was under way is a suspect. A count that keeps rising is a loop, through one rule or several.
 */
export type Lineage = ReadonlyMap<string, number>;

export const NO_LINEAGE: Lineage = new Map();

/** A task has run, and rerun for its own changes. From here on, rewriting the same bytes earns nothing. */
export const SETTLING = 2;
/** It has fed itself different bytes this many times over. */
export const LOOPING = 4;

export function descend(lineage: Lineage, id: string): Lineage {
  return new Map(lineage).set(id, (lineage.get(id) ?? 0) + 1);
}

export function merge(lineages: Lineage[]): Lineage {
  const [first = NO_LINEAGE, ...others] = new Set(lineages);
  if (others.length === 0) return first;
  const merged = new Map(first);
  for (const lineage of others) {
    for (const [id, count] of lineage) if (count > (merged.get(id) ?? 0)) merged.set(id, count);
  }
  return merged;
}
