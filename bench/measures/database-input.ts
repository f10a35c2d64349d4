import { family, processorMs } from "../proc.ts";
import { RealProject } from "../real-project.ts";
import type { Target } from "../results.ts";
import { figure } from "../results.ts";
import { inTurn } from "../stats.ts";
import { COMMAND, ready, wholeRunMs } from "../subject.ts";

const CALM_MS = 30_000;
const IDLE_MS = 60_000;

/** What it costs to have the database as an input: an idle watcher with `--migrate` and a `gel-schema` rule. */
export async function databaseInput(): Promise<Target[]> {
  await using project = await RealProject.create({ watch: [{ files: [], script: "true", "gel-schema": true }] });
  project.write("dbschema/default.gel", "module default { type User { name: str } }");
  await using watcher = await ready(project.root, ["--json", "--migrate"]);
  const wait = (): Promise<number> => wholeRunMs([COMMAND, "wait"], project.root);
  await wait();
  await Bun.sleep(CALM_MS);
  const before = processorMs(family(watcher.pid));
  await Bun.sleep(IDLE_MS);
  const share = (100 * (processorMs(family(watcher.pid)) - before)) / IDLE_MS;
  const times = await inTurn(41, { wait });
  return [
    {
      title: "Processor, over an idle minute",
      measured: `${figure(share, "%")} of a core`,
      target: "under 0.5%",
      met: share < 0.5,
    },
    { title: "`gel-watch wait`", measured: figure(times.wait, "ms"), target: "at most 150 ms", met: times.wait <= 150 },
  ];
}
