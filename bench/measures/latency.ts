import { appendFileSync } from "node:fs";
import { Bell } from "../bell.ts";
import { idleSince, processorMs } from "../proc.ts";
import type { Results } from "../results.ts";
import { againstPeer, figure } from "../results.ts";
import { inTurn, percentile, repeat } from "../stats.ts";
import { COMMAND, ready, Subject, writeRules } from "../subject.ts";
import type { Tool } from "../tools.ts";
import { BASELINE } from "../tools.ts";
import { FEW_FILES, queryFiles, tree } from "../workshop.ts";

const DEBOUNCE_MS = 100;

/** Prints lines of 80 bytes at 50 MB a second, a hundredth of that at a time. */
const NOISE = `bun -e 'const b = Buffer.alloc(500000, "x".repeat(79) + "\\n"), t = performance.now();
for (let n = 1; ; n++) { require("fs").writeSync(1, b); Bun.sleepSync(Math.max(0, t + n * 10 - performance.now())); }'`;

export async function latency({ comparisons, targets }: Results, tools: Tool[]): Promise<void> {
  await using running = new AsyncDisposableStack();
  const saves: Record<string, () => Promise<number>> = {};
  for (const tool of tools) {
    const root = tree(`small-${tool.name}`, FEW_FILES);
    const bell = running.use(new Bell());
    await idleSince(running.use(await tool.start(root, bell.script, true)).pid);
    saves[tool.name] = () => bell.timeSave(`${root}/${FEW_FILES[0]}`, 200);
  }
  const values = await inTurn(61, saves);
  const comparison = { title: "Save to the script's first command, shortest debounce, median", unit: "ms", values };
  comparisons.push(comparison);
  targets.push(againstPeer(comparison, "watchman", 1.25));
  if (BASELINE in values) targets.push(againstPeer(comparison, BASELINE, 1));
}

export async function jitter({ targets }: Results): Promise<void> {
  const root = tree("small", FEW_FILES);
  for (const noisy of [false, true]) {
    await using bell = new Bell();
    writeRules(root, [
      { files: ["queries/*.edgeql"], script: bell.script },
      { files: ["none"], script: NOISE, "run-on-start": noisy },
    ]);
    await using _subject = new Subject([COMMAND], root);
    await Bun.sleep(1000);
    const times = await repeat(200, () => bell.timeSave(`${root}/${FEW_FILES[0]}`, 20));
    const late = percentile(times, 0.99) - DEBOUNCE_MS;
    const title = `The same past the default debounce, 99th percentile${noisy ? ", while another rule prints 50 MB a second" : ""}`;
    targets.push({ title, measured: figure(late, "ms"), target: "at most 15 ms", met: late <= 15 });
  }
}

export async function burst({ targets }: Results): Promise<void> {
  const files = queryFiles("queries", 10_000);
  const root = tree("10k", files);
  await using bell = new Bell();
  writeRules(root, [{ files: ["queries/**/*.edgeql"], script: bell.script }]);
  await using subject = await ready(root);
  const delays: number[] = [];
  for (let round = 0; round < 5; round++) {
    await idleSince(subject.pid);
    for (const file of files) appendFileSync(`${root}/${file}`, "\n");
    const writtenAt = performance.now();
    delays.push((await bell.next()) - writtenAt);
  }
  await idleSince(subject.pid);
  const [runs, worst] = [bell.rings.length / delays.length, Math.max(...delays)];
  const measured = `${runs} run, ${figure(worst, "ms")} after the last write`;
  targets.push({
    title: "10,000 files changed at once, worst of 5",
    measured,
    target: "1 run, within 250 ms",
    met: runs === 1 && worst <= 250,
  });
}

/** What one save costs a rule over 100,000 files, beside one over 100: in time to the script, and in processor time. */
export async function largeRule({ targets }: Results): Promise<void> {
  const SAVES = 61;
  for (const flags of [[], ["--catch-up"]]) {
    await using running = new AsyncDisposableStack();
    const start = async (count: number): Promise<{ save(): Promise<number>; usedMs(): number }> => {
      const files = queryFiles("queries", count);
      const root = tree(`${count / 1000}k`, files);
      const bell = running.use(new Bell());
      writeRules(root, [{ files: ["queries/**/*.edgeql"], script: bell.script }]);
      const { pid } = running.use(await ready(root, ["--debounce", "0", ...flags]));
      await idleSince(pid);
      return { save: () => bell.timeSave(`${root}/${files[0]}`, 100), usedMs: () => processorMs([pid]) };
    };
    const [few, many] = [await start(100), await start(100_000)];
    const [fewBefore, manyBefore] = [few.usedMs(), many.usedMs()];
    const times = await inTurn(SAVES, { few: few.save, many: many.save });
    const [slower, costlier] = [times.many / times.few, (many.usedMs() - manyBefore) / (few.usedMs() - fewBefore)];
    targets.push({
      title: `A save under a rule of 100,000 files, beside one of 100${flags.length > 0 ? ", with catch-up" : ""}`,
      measured: `${figure(slower, "×")} the time to the script, ${figure(costlier, "×")} the processor time`,
      target: "at most 2×",
      met: Math.max(slower, costlier) <= 2,
    });
  }
}
