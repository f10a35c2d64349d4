/** `bun run soak [changes | verdicts] [--seed N]…` prints the tables. With `--write`, it also puts them into the docs. */
import { parseArgs } from "node:util";
import { connect } from "@gel-watch/events/client";
import { withCommas } from "@gel-watch/text";
import { machine, publish } from "../publish.ts";
import { table } from "../results.ts";
import { ready } from "../subject.ts";
import { scratch } from "../workshop.ts";
import { CHANGES_HEAD, soakChanges } from "./changes.ts";
import { VerdictSoak } from "./verdicts.ts";

const ROUNDS = 2500;
/** The flags of the watcher that is asked. */
const WATCHERS = [
  ["--run-on-start"],
  ["--catch-up"],
  ["--run-on-start", "--poll", "20"],
  ["--catch-up", "--poll", "1h"],
];

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { write: { type: "boolean" }, seed: { type: "string", multiple: true, default: ["1", "2", "3", "4", "5"] } },
});
const seeds = values.seed.map(Number);
const wrongUse =
  positionals.some((name) => name !== "changes" && name !== "verdicts") || !seeds.every(Number.isInteger);
if (wrongUse || (values.write && positionals.length > 0)) {
  console.error("Give --write, or one of changes and verdicts. --seed takes a whole number.");
  process.exit(2);
}

let faults = 0;

async function changesTable(): Promise<string> {
  const rows = [CHANGES_HEAD];
  for (const seed of seeds) {
    const { row, missed } = await soakChanges(seed);
    faults += missed;
    rows.push(row);
    console.error(row.join("  "));
  }
  return table(rows);
}

async function verdictsTable(): Promise<string> {
  const rows = [["Watcher", "Rounds", "With a reload", "With a failure", "Wrong verdicts"]];
  for (const [index, flags] of WATCHERS.entries()) {
    const root = `${scratch}/verdicts-${index}`;
    const soak = new VerdictSoak(root);
    await using watcher = await ready(root, ["--json", "--serve", "--port", "0", "--debounce", "2", ...flags]);
    const wrong = await soak.run((seeds[0] ?? 0) * 10 + index, ROUNDS, connect(JSON.parse(watcher.first).feed).wait);
    for (const line of wrong) console.error(`Wrong in ${line}`);
    faults += wrong.length;
    const { rounds, reloads, failures } = soak.counts;
    rows.push([`\`${flags.join(" ")}\``, ...[rounds, reloads, failures, wrong.length].map(withCommas)]);
    console.error(rows.at(-1)?.join("  "));
  }
  return table(rows);
}

const tables: string[] = [];
if (!positionals.includes("verdicts") || positionals.includes("changes")) tables.push(await changesTable());
if (!positionals.includes("changes") || positionals.includes("verdicts")) tables.push(await verdictsTable());
const figures = `${machine()}.\n\n${tables.join("\n")}`;
console.log(`\n${figures}`);
if (values.write) publish("testing.md", figures);
process.exit(faults === 0 ? 0 : 1);
