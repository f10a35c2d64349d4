/**
 * Random file operations under a watcher whose scripts each list their own files. After each round, every listing has to
 * come to match the disk.
 */
import { readdirSync } from "node:fs";
import { withCommas } from "@gel-watch/text";
import * as fc from "fast-check";
import { descriptorCount, pssMb, watchCount } from "../proc.ts";
import { figure } from "../results.ts";
import { ready, writeRules } from "../subject.ts";
import { scratch, tree } from "../workshop.ts";
import { differences, fileSteps, linesOf, listingScript, perform, trueListing } from "./file-steps.ts";

const OPERATIONS = 100_000;
const ROUND = 100;
const GIVE_UP_MS = 10_000;
const REST_MS = 3000;
const RULES = Array.from({ length: 8 }, (_, n) => `rule${n}`);

export const CHANGES_HEAD = [
  "Seed",
  "Operations",
  "Runs",
  "Missed",
  "Memory (PSS) half way, and at the end",
  "Descriptors",
  "Watches",
  "Folders",
];

/** Returns a row for the table, with what the watcher holds at the end. */
export async function soakChanges(seed: number): Promise<{ row: string[]; missed: number }> {
  const root = tree(
    `changes-${seed}`,
    RULES.map((rule) => `${rule}/x.q`),
  );
  const steps = fileSteps(
    RULES.map((rule) => `${root}/${rule}`),
    ["q"],
  );
  const faultsOf = (rule: string): string[] => differences(linesOf(`${scratch}/${rule}`), trueListing(root, rule, "q"));
  writeRules(
    root,
    RULES.map((name) => ({
      name,
      files: [`${name}/**/*.q`],
      script: `${listingScript(name, "q")} >../${name}; echo listed`,
    })),
  );

  const counts = { started: 0, finished: 0, missed: 0, tried: 0, done: 0 };
  await using watcher = await ready(root, ["--json", "--debounce", "2", "--run-on-start"], (line) => {
    if (line.includes('"run.started"')) counts.started++;
    if (line.includes('"run.finished"')) counts.finished++;
  });
  const isRight = (): boolean =>
    counts.started === counts.finished && RULES.every((rule) => faultsOf(rule).length === 0);
  const memory: string[] = [];
  for (let round = 1; counts.done < OPERATIONS; round++) {
    for (const step of await fc.sample(steps, { seed: seed * OPERATIONS + round, numRuns: 3 * ROUND })) {
      if (counts.done >= round * ROUND) break;
      if (perform(step, `${String(++counts.tried).padStart(8, "0")}\n`)) counts.done++;
      // Pauses of every length, so that changes fall before, into and after runs.
      if (counts.tried % 23 === 0) await Bun.sleep(round % 7);
    }
    const deadline = performance.now() + GIVE_UP_MS;
    while (!isRight() && performance.now() < deadline) await Bun.sleep(5);
    for (const faults of performance.now() < deadline ? [] : RULES.map(faultsOf).filter(({ length }) => length > 0)) {
      counts.missed++;
      console.error(`Missed in round ${round} of seed ${seed}: the listing ${faults.join(", ")}`);
    }
    if (counts.done % (OPERATIONS / 2) !== 0) continue;
    await Bun.sleep(REST_MS);
    memory.push(figure(pssMb(watcher.pid), "MB"));
  }

  const { pid } = watcher;
  const folders = readdirSync(root, { recursive: true, withFileTypes: true }).filter((entry) => entry.isDirectory());
  const row = [
    ...[seed, counts.done, counts.finished, counts.missed].map(withCommas),
    memory.join(", "),
    ...[descriptorCount(pid), watchCount(pid), folders.length + 1].map(withCommas),
  ];
  return { row, missed: counts.missed };
}
