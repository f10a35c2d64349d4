/** `bun run bench [MEASURE…]` prints the tables. With `--write`, it also puts them and the chart into the docs. */
import { writeFileSync } from "node:fs";
import { chart } from "./chart.ts";
import { manyClients, stalledClient } from "./measures/feed.ts";
import { burst, jitter, largeRule, latency } from "./measures/latency.ts";
import { redraws, slowReader, throughput } from "./measures/output.ts";
import { growth, idle, large, start } from "./measures/start.ts";
import { chain, waiting } from "./measures/verdicts.ts";
import { DOCS, machine, publish } from "./publish.ts";
import type { Results } from "./results.ts";
import { tables } from "./results.ts";
import { availableTools } from "./tools.ts";

const MEASURES = {
  latency,
  jitter,
  largeRule,
  chain,
  waiting,
  start,
  large,
  growth,
  burst,
  throughput,
  slowReader,
  redraws,
  idle,
  manyClients,
  stalledClient,
};

const write = process.argv.includes("--write");
const chosen = process.argv.slice(2).filter((word) => word !== "--write");
if (chosen.some((name) => !(name in MEASURES)) || (write && chosen.length > 0)) {
  console.error(`Give --write alone, or some of: ${Object.keys(MEASURES).join(", ")}`);
  process.exit(2);
}
if (write && process.env.BASELINE) {
  console.error("The docs give the figures of one build. Leave out --write, or unset BASELINE.");
  process.exit(2);
}

const tools = availableTools();
const results: Results = { comparisons: [], targets: [] };
for (const [name, measure] of Object.entries(MEASURES)) {
  if (chosen.length > 0 && !chosen.includes(name)) continue;
  console.error(`Measuring ${name}`);
  await measure(results, tools);
}

console.log(`\n${machine()}.\n\n${tables(results, "with targets")}`);
if (write) {
  publish("performance.md", `${machine()}.\n\n${tables(results, "figures only")}`);
  writeFileSync(`${DOCS}/performance.svg`, chart(results.comparisons));
}
process.exit(0);
