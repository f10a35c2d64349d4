/**
 * `bun run plans [SEED… | REPOSITORY]` holds plans from the edit, and the choice of queries, to a real server: over random
 * edits, or over the history of a project's schema. Exits 1 at a fault.
 */
import { existsSync } from "node:fs";
import { revisionsOf } from "./plans/history.ts";
import type { RandomEdit } from "./plans/random-series.ts";
import { randomSeries } from "./plans/random-series.ts";
import type { Replayed } from "./plans/replay.ts";
import { replay } from "./plans/replay.ts";
import { NO_SERVER } from "./real-project.ts";
import { table } from "./results.ts";

const SERIES = 20;
const EDITS_IN_A_SERIES = 25;

const given = process.argv.slice(2);
const repository = given.find((word) => !/^\d+$/.test(word));
if (NO_SERVER || (repository !== undefined && (given.length > 1 || !existsSync(repository)))) {
  console.error(`Cannot plan: ${NO_SERVER ?? "give whole numbers as seeds, or the folder of one git repository"}.`);
  process.exit(2);
}

const sum = <Item>(items: Item[], count: (item: Item) => number | boolean): string =>
  `${items.reduce((total, item) => total + Number(count(item)), 0)}`;

function tell(line: string, faults: string[]): void {
  console.error([line, ...faults].join("\n  FAULT "));
  if (faults.length > 0) process.exitCode = 1;
}

async function ofRandomEdits(seeds: number[]): Promise<string[][]> {
  const all: RandomEdit[] = [];
  for (const seed of seeds) {
    for await (const judgement of randomSeries(seed, EDITS_IN_A_SERIES)) {
      const { what, planned, altered, picked, broken, faults, isSpoilt } = judgement;
      const queries = `${picked} picked, ${altered.length} altered, ${broken.length} broken`;
      tell(`seed ${seed}: ${what}: ${planned}${isSpoilt ? ", which left a difference" : ""}, ${queries}`, faults);
      all.push(judgement);
    }
  }
  return [
    ["Edits", `${all.length}`],
    ["Planned from the edit", sum(all, ({ planned }) => planned === "from-edit")],
    ["Planned by the server", sum(all, ({ planned }) => planned === "by-server")],
    ["Of those, where its own plan left a difference", sum(all, ({ isSpoilt }) => isSpoilt)],
    ["Refused, by the server too", sum(all, ({ planned }) => planned === "refused")],
    ["Queries that were picked to be generated again", sum(all, ({ picked }) => picked)],
    ["Queries whose types changed", sum(all, ({ altered }) => altered.length)],
    ["Of those, broken", sum(all, ({ broken }) => broken.length)],
    ["Edits with a fault", sum(all, ({ faults }) => faults.length > 0)],
  ];
}

async function ofHistory(folder: string): Promise<string[][]> {
  const all: Replayed[] = [];
  for await (const replayed of replay(revisionsOf(folder))) {
    const { commit, edits, fromEdit, described, refusal, wasSpoilt, faults } = replayed;
    const end = (wasSpoilt ? ", on a new branch" : "") + (refusal ? `, and then refused: ${refusal}` : "");
    tell(`${commit}: ${fromEdit} of ${edits} from the edit, ${described} queries left out${end}`, faults);
    all.push(replayed);
  }
  return [
    ["Commits after the first", `${all.length}`],
    [
      "Of those, done again after a plan of the server's had left a difference",
      sum(all, ({ wasSpoilt }) => wasSpoilt === true),
    ],
    ["Edits of one declaration", sum(all, ({ edits }) => edits)],
    ["Planned from the edit", sum(all, ({ fromEdit }) => fromEdit)],
    ["Queries that were left out, and described before and after", sum(all, ({ described }) => described)],
    ["Commits with a fault", sum(all, ({ faults }) => faults.length > 0)],
  ];
}

const seeds = given.length > 0 ? given.map(Number) : Array.from({ length: SERIES }, (_, at) => at + 1);
console.log(`\n${table(await (repository === undefined ? ofRandomEdits(seeds) : ofHistory(repository)))}`);
process.exit();
