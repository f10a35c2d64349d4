import { closeSync, openSync, rmSync, statSync } from "node:fs";
import { Bell } from "../bell.ts";
import { peakRssMb, processorMs } from "../proc.ts";
import type { Results } from "../results.ts";
import { figure } from "../results.ts";
import { medians, repeat } from "../stats.ts";
import { COMMAND, Subject, writeRules } from "../subject.ts";
import type { Tool } from "../tools.ts";
import { BASELINE } from "../tools.ts";
import { FEW_FILES, scratch, tree } from "../workshop.ts";

const FLOOD_MB = 200;
const DRAWN_MB = 20;

/** A project whose one rule prints 200 MB in lines of this length, and rings before and after. */
export function floodProject(bell: Bell, lineBytes = 80): string {
  const root = tree("small", FEW_FILES);
  const script = `${bell.script}; yes ${"x".repeat(lineBytes - 1)} | head -c ${FLOOD_MB * 1e6}; ${bell.script}`;
  writeRules(root, [{ name: "flood", files: ["none"], script }]);
  return root;
}

export async function ringsTwice(bell: Bell): Promise<number> {
  while (bell.rings.length < 2) await bell.next();
  return (bell.rings[1] ?? 0) - (bell.rings[0] ?? 0);
}

/** One flood, in MB for each second that passed and for each second of the watcher's processor time. */
async function flood(command: string, to: "a file" | "a terminal"): Promise<{ rate: number; processorRate: number }> {
  const file = `${scratch}/output`;
  const descriptor = openSync(file, "w");
  let shownBytes = 0;
  await using terminal = new Bun.Terminal({ cols: 200, rows: 50, data: (_, { length }) => (shownBytes += length) });
  await using bell = new Bell();
  const stdout = to === "a file" ? descriptor : terminal;
  await using subject = new Subject([command, "--run-on-start"], floodProject(bell), stdout);
  while (bell.rings.length === 0) await bell.next();
  const before = processorMs([subject.pid]);
  const ms = await ringsTwice(bell);
  const usedMs = processorMs([subject.pid]) - before;
  subject.child.kill();
  await subject.child.exited;
  closeSync(descriptor);
  if (statSync(file).size + shownBytes < FLOOD_MB * 1e6) throw new Error("output was lost");
  rmSync(file);
  return { rate: FLOOD_MB / (ms / 1000), processorRate: FLOOD_MB / (usedMs / 1000) };
}

export async function throughput({ targets }: Results, tools: Tool[]): Promise<void> {
  const baseline = tools.find(({ name }) => name === BASELINE)?.executable;
  for (const to of ["a file", "a terminal"] as const) {
    const { rate, ratio, processorRatio } = medians(
      await repeat(baseline ? 9 : 5, async () => {
        const ours = await flood(COMMAND, to);
        const theirs = baseline ? await flood(baseline, to) : ours;
        return { ...ours, ratio: ours.rate / theirs.rate, processorRatio: ours.processorRate / theirs.processorRate };
      }),
    );
    const least = to === "a file" ? 100 : 20;
    targets.push({
      title: `Script output in 80-byte lines, through to ${to}`,
      measured: figure(rate, "MB/s"),
      target: `at least ${least} MB/s`,
      met: rate >= least,
    });
    if (!baseline) continue;
    targets.push({
      title: `That rate to ${to}, beside the baseline's`,
      measured: `${figure(ratio, "×")}; ${figure(processorRatio, "×")} by processor time`,
      target: "at least 0.9×",
      met: ratio >= 0.9,
    });
  }
}

export async function slowReader({ targets }: Results): Promise<void> {
  await using bell = new Bell();
  await using subject = new Subject([COMMAND, "--run-on-start"], floodProject(bell), "pipe");
  await Bun.sleep(2000);
  const reading = (async () => {
    for await (const chunk of subject.child.stdout as ReadableStream<Uint8Array>)
      await Bun.sleep(chunk.length / 30_000);
  })();
  await Promise.race([ringsTwice(bell), reading]);
  const peak = peakRssMb(subject.pid);
  targets.push({
    title: "Peak memory (RSS) for 200 MB of output, read at 30 MB a second",
    measured: figure(peak, "MB"),
    target: "under 150 MB",
    met: peak < 150,
  });
}

export async function redraws({ targets }: Results): Promise<void> {
  await using bell = new Bell();
  const root = tree("small", FEW_FILES);
  const frame = String.raw`$(printf '\033[2A\033[32mdb\033[0m 1\nweb 1')`;
  const script = `${bell.script}; yes "${frame}" | head -c ${DRAWN_MB * 1e6}; head -c ${DRAWN_MB * 1e6} /dev/urandom; ${bell.script}`;
  writeRules(root, [{ name: "draws", files: ["none"], script }]);
  await using subject = new Subject([COMMAND, "--run-on-start"], root);
  const ms = await ringsTwice(bell);
  const peak = peakRssMb(subject.pid);
  targets.push({
    title: `Peak memory (RSS) for ${DRAWN_MB} MB of redraws, and then as much of random bytes`,
    measured: `${figure(peak, "MB")}; the script took ${figure(ms / 1000, "s")}`,
    target: "under 200 MB",
    met: peak < 200,
  });
}
