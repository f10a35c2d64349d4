/** `bun run soak:database [--write] [SEED…]`: 50 rounds for each seed, on a real server. Exits 1 if any verdict is wrong. */
import { publish } from "../publish.ts";
import { NO_SERVER, serverVersion } from "../real-project.ts";
import { table } from "../results.ts";
import { DatabaseSoak, installGenerator, MANIFESTS } from "./database.ts";

const ROUNDS = 50;

const given = process.argv.slice(2).filter((word) => word !== "--write");
if (NO_SERVER || !given.every((word) => /^\d+$/.test(word))) {
  console.error(`Cannot soak: ${NO_SERVER ?? "a seed is a whole number"}.`);
  process.exit(2);
}

await installGenerator();
const rows = [["Seed", "Gel", "Manifest", "Rounds", "Red verdicts", "Of those, held", "Wrong verdicts"]];
let faults = 0;
for (const seed of given.length > 0 ? given.map(Number) : [1, 2, 3, 4, 5, 6]) {
  const [title = "", manifest = {}] = Object.entries(MANIFESTS)[seed % 2] ?? [];
  await using soak = await DatabaseSoak.create(seed, manifest);
  let wrong = 0;
  for (let round = 1; round <= ROUNDS; round++) {
    const fault = await soak.round();
    if (fault) console.error(`Wrong in seed ${seed}, round ${round}, after ${fault}`);
    if (fault) wrong++;
  }
  const { rounds, red, held } = soak.counts;
  rows.push([seed, serverVersion(), title, rounds, red, held, wrong].map(String));
  console.error(rows.at(-1)?.join("  "));
  faults += wrong;
}
console.log(`\n${table(rows)}`);
if (process.argv.includes("--write")) publish("testing.md", table(rows), "database soak");
process.exit(faults === 0 ? 0 : 1);
