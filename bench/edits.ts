/**
 * `bun run edits [--write] [SEED…]`: random edits of a schema with data, on a real server. Nothing may be lost that was not
 * counted. Every fifth seed compares the schema with the one that `gel migrate --dev-mode` leaves. The others pull migration
 * files while an application writes. Exits 1 at a fault.
 */

import type { Verdict } from "./edits/series.ts";
import { editSeries } from "./edits/series.ts";
import { teamSeries } from "./edits/team.ts";
import { publish } from "./publish.ts";
import { NO_SERVER, ROLE, serverVersion } from "./real-project.ts";
import { table } from "./results.ts";

const SERIES = 30;
const SAVES_IN_A_SERIES = 10;

const given = process.argv.slice(2).filter((word) => word !== "--write");
if (NO_SERVER || !given.every((word) => /^\d+$/.test(word))) {
  console.error(`Cannot edit: ${NO_SERVER ?? "a seed is a whole number"}.`);
  process.exit(2);
}

const seeds = given.length > 0 ? given.map(Number) : Array.from({ length: SERIES }, (_, n) => n + 1);
const verdicts: Verdict[] = [];
for (const seed of seeds) {
  for await (const verdict of (seed % 5 === 0 ? editSeries : teamSeries)(seed, SAVES_IN_A_SERIES)) {
    const { edits, held, applied, counted, lost, faults, refusal } = verdict;
    const end = applied ? `${held ? "held" : "applied"}, ${counted} counted, ${lost} lost` : `refused: ${refusal}`;
    console.error([`seed ${seed}: ${edits.join(" and ")}: ${end}`, ...faults].join("\n  FAULT "));
    verdicts.push(verdict);
  }
}

const row = (title: string, test: (verdict: Verdict) => boolean): string[] => [
  title,
  `${verdicts.filter(test).length}`,
];
const figures = table([
  ["Saves", `${verdicts.length}`],
  row("Applied at once", ({ applied, held }) => applied && !held),
  row("Refused", ({ applied }) => !applied),
  row("Held, and applied when accepted", ({ applied, held }) => applied && held),
  row("Lost something", ({ lost }) => lost > 0),
  row("Of those, with exactly the count that was lost", ({ counted, lost }) => lost > 0 && counted === lost),
  row("Held although nothing was lost", ({ held, lost }) => held && lost === 0),
  row("Pulled a file whose statement ran", ({ file }) => file === "ran"),
  row("Pulled a file whose statement could not run, and was named", ({ file }) => file === "named"),
  [
    "Writes of the application that were confirmed meanwhile",
    `${verdicts.reduce((sum, { writes = 0 }) => sum + writes, 0)}`,
  ],
  row("Lost a value that was not counted", ({ counted, lost }) => lost > counted),
  row(
    "Had any fault: that, a silent skip, a write in no dump, or another schema than `gel`'s",
    ({ faults }) => faults.length > 0,
  ),
]);
console.log(`\n${figures}`);
if (process.argv.includes("--write"))
  publish("testing.md", figures, `edits ${serverVersion()}${ROLE ? " with a role" : ""}`);
process.exit(verdicts.some(({ faults }) => faults.length > 0) ? 1 : 0);
