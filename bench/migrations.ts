/**
 * `bun run bench:migrations [--write] [FILE…]` times `--migrate` beside `gel watch --migrate`, on a real server.
 * Each file is one more schema to measure.
 */
import { existsSync, readFileSync } from "node:fs";
import { basename } from "node:path";
import { largeSchema, timeMigrations } from "./measures/migrations.ts";
import { machine, publish } from "./publish.ts";
import { NO_SERVER } from "./real-project.ts";
import { figure, table } from "./results.ts";

const files = process.argv.slice(2).filter((word) => word !== "--write");
const missing = files.find((file) => !existsSync(file));
if (NO_SERVER || missing) {
  console.error(`Cannot measure: ${NO_SERVER ?? `there is no schema file ${missing}`}.`);
  process.exit(2);
}

const SCHEMAS = [
  { name: "One type", text: "", rounds: 7 },
  { name: "15 types with policies and triggers", text: largeSchema(), rounds: 3 },
  // A real schema can take minutes for each migration.
  ...files.map((file) => ({ name: `\`${basename(file)}\``, text: readFileSync(file, "utf8"), rounds: 1 })),
];

const MEASURES = [
  ["start", "A start with nothing to do"],
  ["add", "From a save that adds a property to the after-hook"],
  ["drop", "The same for dropping an empty property"],
] as const;

const rows = [["Schema", "", "gel-watch", "`gel watch`", "Ratio"]];
for (const { name, text, rounds } of SCHEMAS) {
  const { ours, theirs } = await timeMigrations(text, rounds);
  for (const [key, title] of MEASURES) {
    const cells = [figure(ours[key], "s"), figure(theirs[key], "s"), (ours[key] / theirs[key]).toPrecision(2)];
    console.error(`${name}, ${key}: ${cells.join(", ")}`);
    rows.push([key === "start" ? name : "", title, ...cells]);
  }
}

const figures = `${machine()}.\n\n${table(rows)}`;
console.log(`\n${figures}`);
if (process.argv.includes("--write")) publish("performance.md", figures, "migration figures");
process.exit(0);
