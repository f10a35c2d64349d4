/**
 * `bun run soak [--write]`: random file operations under a watcher whose scripts each list their own files. After each
 * round, every listing has to come to match the disk. Memory, descriptors and watches are sampled along the way.
 */
import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import { withCommas } from "@gel-watch/text";
import * as fc from "fast-check";
import { descriptorCount, pssMb, watchCount } from "./proc.ts";
import { machine, publish } from "./publish.ts";
import { figure, table } from "./results.ts";
import { ready, writeRules } from "./subject.ts";
import { scratch, tree } from "./workshop.ts";

const OPERATIONS = 100_000;
const ROUND = 100;
const SAMPLES = 5;
const GIVE_UP_MS = 10_000;
const RULES = Array.from({ length: 8 }, (_, n) => `rule${n}`);

const root = tree(
  "soak",
  RULES.map((rule) => `${rule}/x.q`),
);
const name = fc.constantFrom("a", "b", "c");
const place = (least: number) =>
  fc
    .tuple(fc.constantFrom(...RULES), fc.array(name, { minLength: least, maxLength: 2 }))
    .map(([rule, names]) => [root, rule, ...names].join("/"));
const file = fc.tuple(place(0), name).map(([folder, base]) => `${folder}/${base}.q`);
const operation = fc.oneof(
  { weight: 6, arbitrary: fc.tuple(fc.constantFrom("write", "append", "replace"), file, file) },
  { weight: 2, arbitrary: fc.tuple(fc.constantFrom("remove", "move"), file, file) },
  { weight: 2, arbitrary: fc.tuple(fc.constantFrom("remove", "move"), place(1), place(1)) },
);

let edits = 0;

/** Returns whether it could be done: a random step may name what is not there. */
function perform([action, path, other]: [string, string, string]): boolean {
  const text = `${String(++edits).padStart(8, "0")}\n`;
  if ((action === "remove" || action === "move") && !existsSync(path)) return false;
  if (
    action === "move" &&
    (other.startsWith(path) ||
      other.split("/").length > path.split("/").length ||
      (existsSync(other) && !other.endsWith(".q")))
  )
    return false;
  if (action !== "remove") mkdirSync(dirname(action === "move" ? other : path), { recursive: true });
  if (action === "remove") rmSync(path, { recursive: true });
  else if (action === "move") renameSync(path, other);
  else if (action === "append") appendFileSync(path, text);
  else writeFileSync(action === "write" ? path : `${path}.new`, text);
  if (action === "replace") renameSync(`${path}.new`, path);
  return true;
}

/** How a rule's listing differs from the disk. */
function faults(rule: string): string[] {
  const paths = readdirSync(`${root}/${rule}`, { recursive: true, encoding: "utf8" }).filter((path) =>
    path.endsWith(".q"),
  );
  const lines = (path: string): string[] => readFileSync(path, "utf8").split("\n").filter(Boolean);
  const truth = paths.flatMap((path) => lines(`${root}/${rule}/${path}`).map((line) => `${rule}/${path}:${line}`));
  const listed = existsSync(`${scratch}/${rule}`) ? lines(`${scratch}/${rule}`) : [];
  return [...new Set(truth).symmetricDifference(new Set(listed))].map(
    (line) => `${truth.includes(line) ? "lacks" : "still has"} ${line}`,
  );
}

writeRules(
  root,
  RULES.map((rule) => ({
    name: rule,
    files: [`${rule}/**/*.q`],
    script: `grep -r --include='*.q' '' ${rule} >../${rule}; echo listed`,
  })),
);
const counts = { started: 0, finished: 0, missed: 0, done: 0 };
const rows = [["Operations", "Runs", "Missed", "Memory (PSS)", "Descriptors", "Watches", "Folders"]];
{
  await using watcher = await ready(root, ["--json", "--debounce", "2", "--run-on-start"], (line) => {
    if (line.includes('"run.started"')) counts.started++;
    if (line.includes('"run.finished"')) counts.finished++;
  });
  for (let round = 1; counts.done < OPERATIONS; round++) {
    for (const step of await fc.sample(operation, { seed: round, numRuns: 3 * ROUND })) {
      if (counts.done < round * ROUND && perform(step)) counts.done++;
      // Pauses of every length, so that changes fall before, into and after runs.
      if (edits % 23 === 0) await Bun.sleep(round % 7);
    }
    const deadline = performance.now() + GIVE_UP_MS;
    while (
      !(counts.started === counts.finished && RULES.every((rule) => faults(rule).length === 0)) &&
      performance.now() < deadline
    )
      await Bun.sleep(5);
    for (const wrong of performance.now() < deadline ? [] : RULES.map(faults).filter(({ length }) => length > 0)) {
      counts.missed++;
      console.error(`Missed in round ${round}: the listing ${wrong.join(", ")}`);
    }
    if (counts.done % (OPERATIONS / SAMPLES) !== 0) continue;

    await Bun.sleep(3000);
    const folders =
      readdirSync(root, { recursive: true, withFileTypes: true }).filter((entry) => entry.isDirectory()).length + 1;
    const { pid } = watcher;
    const [before, after] = [
      [counts.done, counts.finished, counts.missed],
      [descriptorCount(pid), watchCount(pid), folders],
    ];
    rows.push([...before.map(withCommas), figure(pssMb(pid), "MB"), ...after.map(withCommas)]);
    console.error(rows.at(-1)?.join("  "));
  }
}

const figures = `${machine()}.\n\n${table(rows)}`;
console.log(`\n${figures}`);
if (process.argv.includes("--write")) publish("guarantees.md", figures);
process.exit(counts.missed === 0 ? 0 : 1);
