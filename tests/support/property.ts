import * as fc from "fast-check";

/** The same cases in every run. `SEED=7 EFFORT=50 bun test` tries others, and fifty times as many. */
export function holds(property, runs) {
  return fc.assert(property, {
    seed: Number(process.env.SEED ?? 1028),
    numRuns: runs * Number(process.env.EFFORT ?? 1),
  });
}
