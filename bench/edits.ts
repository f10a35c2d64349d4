/**
 * `bun run edits [--write] [SEED…]`: random edits of a schema with data, on a real server. Nothing may be lost that was not
 * counted, and each schema has to end as `gel migrate --dev-mode` leaves it. Exits 1 otherwise.
 */
import { editSeries, type Verdict } from "./edits/series.ts";
import { publish } from "./publish.ts";
import { NO_SERVER } from "./real-project.ts";
import { table } from "./results.ts";

const SERIES = 20;
const SAVES_IN_A_SERIES = 10;

const given = process.argv.slice(2).filter((word) => word !== "--write");
if (NO_SERVER || !given.every((word) => /^\d+$/.test(word))) {
  console.error(`Cannot edit: ${NO_SERVER ?? "a seed is a whole number"}.`);
  process.exit(2);
}

const seeds = given.length > 0 ? given.map(Number) : Array.from({ length: SERIES }, (_, n) => n + 1);
const verdicts: Verdict[] = [];
for (const seed of seeds) {
  for await (const verdict of editSeries(seed, SAVES_IN_A_SERIES)) {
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
  row("Of those, with exactly the count that was lost", ({ held, counted, lost }) => held && counted === lost),
  row("Of those, held although nothing was lost", ({ held, lost }) => held && lost === 0),
  row("Lost a value that was not counted", ({ counted, lost }) => lost > counted),
  row("Had any fault, such as another outcome or schema than `gel`'s", ({ faults }) => faults.length > 0),
]);
console.log(`\n${figures}`);
if (process.argv.includes("--write")) publish("migrations.md", figures);
process.exit(verdicts.some(({ faults }) => faults.length > 0) ? 1 : 0);
