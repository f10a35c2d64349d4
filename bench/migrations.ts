/**
 * `bun run bench:migrations [--write] [FOLDER…]` times `--migrate` beside `gel watch --migrate`, on a real server. Each folder
 * is a project to measure, and with none it is a schema of one type. With the `generate` of `@gel/generate` on PATH, it also
 * times the queries' generation.
 */
import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import { filesIn, timeMigrations } from "./measures/migrations.ts";
import { machine, publish } from "./publish.ts";
import { NO_SERVER } from "./real-project.ts";
import { figure, table } from "./results.ts";

const folders = process.argv.slice(2).filter((word) => word !== "--write");
const missing = folders.find((folder) => !existsSync(join(folder, "dbschema")));
if (NO_SERVER || missing) {
  console.error(`Cannot measure: ${NO_SERVER ?? `there is no dbschema in ${missing}`}.`);
  process.exit(2);
}

const ONE_TYPE = { "dbschema/default.gel": "module default { type Edited { name: str } }" };
// A real schema can take the server a minute for each migration.
const projects = folders.map((folder) => ({ name: basename(folder), files: filesIn(folder), rounds: 1 }));
if (projects.length === 0) projects.push({ name: "One type", files: ONE_TYPE, rounds: 7 });

const rows = [["Project", "From the save", "gel-watch", "`gel watch`", "Ratio"]];
for (const { name, files, rounds } of projects) {
  const { ours, theirs, steady, waits } = await timeMigrations(files, rounds);
  const generates = Bun.which("generate") && Object.keys(files).some((path) => path.endsWith(".edgeql"));
  const measures: [string, number, number][] = [
    ["A new property, to the after-hook", ours.add, theirs.add],
    ["The same, for ten saves 3 s apart", steady, theirs.add],
    ["The same, until the queries are generated", generates ? ours.generated : 0, theirs.generated],
    ["Dropping an empty property, to the after-hook", ours.drop, theirs.drop],
    ["A rename, which the server plans, to the after-hook", ours.rename, theirs.rename],
  ];
  for (const [at, [title, our, their]] of measures.filter(([, seconds]) => seconds > 0).entries()) {
    const cells = [figure(our, "s"), figure(their, "s"), (our / their).toPrecision(2)];
    console.error(`${name}, ${title}: ${cells.join(", ")}`);
    rows.push([at === 0 ? name : "", title, ...cells]);
  }
  rows.push(
    ["", "During the comparison that follows, the longest wait for a known query", figure(waits.known, "s"), "", ""],
    ["", "The same for a query that has to be compiled", figure(waits.fresh, "s"), "", ""],
  );
}

const figures = `${machine()}.\n\n${table(rows)}`;
console.log(`\n${figures}`);
if (process.argv.includes("--write")) publish("performance.md", figures, "migration figures");
process.exit(0);
