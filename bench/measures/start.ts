import { writeFileSync } from "node:fs";
import { family, idleSince, processorMs, pssMb } from "../proc.ts";
import type { Comparison, Results } from "../results.ts";
import { againstPeer, figure } from "../results.ts";
import { inTurn, median, medians, repeat } from "../stats.ts";
import { emptyScriptMs, ready, Subject, writeRules } from "../subject.ts";
import type { Tool } from "../tools.ts";
import { FEW_FILES, queryFiles, scratch, tree } from "../workshop.ts";

/** Allocators hand memory back some seconds after they have freed it. */
const REST_MS = 3000;
const DEEP = [{ files: ["queries/**/*.edgeql"], script: "true" }];
const SHALLOW = [{ files: ["queries/*.edgeql"], script: "true" }];

/** The least that a watcher on Bun can do: watch one folder, list it, and print the time of day. */
const BARE_WATCHER = `const fs = require("node:fs");
fs.watch("queries", () => {});
fs.writeSync(1, \`\${new Date().getHours()} \${fs.readdirSync("queries").length}\\n\`);`;

writeFileSync(`${scratch}/bare.cjs`, BARE_WATCHER);

const bareWatcher = (root: string): Subject => new Subject(["bun", `${scratch}/bare.cjs`], root, "pipe");

async function readyMs(root: string, flags?: string[]): Promise<number> {
  await using subject = await ready(root, flags);
  return subject.readyMs;
}

async function footprint(root: string, rules: object[]): Promise<{ ms: number; mb: number }> {
  writeRules(root, rules);
  await using subject = await ready(root);
  await idleSince(subject.pid);
  return { ms: subject.readyMs, mb: pssMb(subject.pid) };
}

export async function start({ targets }: Results): Promise<void> {
  const [small, crowded] = [tree("small", FEW_FILES), tree("crowded", [...FEW_FILES, ...queryFiles("build", 100_000)])];
  for (const root of [small, crowded]) writeRules(root, SHALLOW);
  const bareMs = async (): Promise<number> => {
    await using subject = bareWatcher(small);
    await subject.lines().next();
    return performance.now() - subject.launchedAt;
  };
  const times = await inTurn(101, {
    empty: emptyScriptMs,
    bare: bareMs,
    small: () => readyMs(small, ["--debounce", "50", "--jobs", "2"]),
    crowded: () => readyMs(crowded),
  });
  const ratio = times.small / times.empty;
  const bare = `a bare watcher: ${figure(times.bare / times.empty, "×")}`;
  const measured = `${figure(times.small, "ms")}, ${figure(ratio, "×")} an empty Bun script (${bare})`;
  targets.push({ title: "Launch to `ready`, small project", measured, target: "at most 12×", met: ratio <= 12 });

  const memory = await inTurn(3, {
    small: async () => (await footprint(small, SHALLOW)).mb,
    crowded: async () => (await footprint(crowded, SHALLOW)).mb,
  });
  const [slower, larger] = [times.crowded / times.small, memory.crowded / memory.small];
  targets.push({
    title: "`queries/*.edgeql` beside 100,000 unrelated files",
    measured: `${figure(slower, "×")} a small project's start-up, ${figure(larger, "×")} its ${figure(memory.small, "MB")}`,
    target: "at most 1.1×",
    met: Math.max(slower, larger) <= 1.1,
  });
}

export async function large({ comparisons, targets }: Results, tools: Tool[]): Promise<void> {
  const root = tree("100k", queryFiles("queries", 100_000));
  const sizes = new Map(tools.map(({ name }) => [name, [] as number[]]));
  const secondsUntilIdle = async (tool: Tool): Promise<number> => {
    await using subject = await tool.start(root, "true", false);
    const idleAt = await idleSince(subject.pid);
    await Bun.sleep(REST_MS);
    sizes.get(tool.name)?.push(pssMb(subject.pid));
    return (idleAt - subject.launchedAt) / 1000;
  };
  writeRules(root, DEEP);
  const { ready: seconds, ...untilIdle } = await inTurn(5, {
    ready: async () => (await readyMs(root)) / 1000,
    ...Object.fromEntries(tools.map((tool) => [tool.name, () => secondsUntilIdle(tool)])),
  });
  const idle: Comparison = {
    title: "Start on 100,000 files in 10,000 folders, until the processor is idle",
    unit: "s",
    values: untilIdle,
  };
  const memory: Comparison = {
    title: "Memory at rest then (PSS, helpers included)",
    unit: "MB",
    values: Object.fromEntries([...sizes].map(([name, samples]) => [name, median(samples)])),
  };
  const launch = {
    title: `Launch to \`ready\` on that tree (${figure(seconds, "s")}), beside the time until idle`,
    unit: "s",
    values: { ...idle.values, "gel-watch": seconds },
  };
  comparisons.push(idle, memory);
  targets.push(
    againstPeer(idle, "watchman", 0.6),
    againstPeer(launch, "reflex", 1),
    againstPeer(memory, "watchman", 0.9),
  );
}

export async function growth({ targets }: Results): Promise<void> {
  const withFiles = (count: number): Parameters<typeof footprint> => [
    tree(`${count / 1000}k`, queryFiles("queries", count)),
    DEEP,
  ];
  const withRules = (count: number): Parameters<typeof footprint> => {
    const folders = Array.from({ length: count }, (_, n) => `queries/${n}`);
    const root = tree(
      `${count}-rules`,
      folders.map((folder) => `${folder}/a.edgeql`),
    );
    return [root, folders.map((folder) => ({ files: [`${folder}/**/*.edgeql`], script: "true" }))];
  };
  const pairs = {
    "10,000 to 100,000 files": [withFiles(10_000), withFiles(100_000)],
    "100 to 1,000 rules": [withRules(100), withRules(1000)],
  } as const;
  for (const [what, [fewer, more]] of Object.entries(pairs)) {
    const [a, b] = [
      medians(await repeat(3, () => footprint(...fewer))),
      medians(await repeat(3, () => footprint(...more))),
    ];
    const measured = `${figure(b.ms / a.ms, "×")} the time to \`ready\`, ${figure(b.mb / a.mb, "×")} the memory`;
    targets.push({
      title: `From ${what}`,
      measured,
      target: "at most 10×",
      met: Math.max(b.ms / a.ms, b.mb / a.mb) <= 10,
    });
  }
}

export async function idle({ targets }: Results): Promise<void> {
  const root = tree("small", FEW_FILES);
  writeRules(root, DEEP);
  await using subject = await ready(root, ["--run-on-start"]);
  await using bare = bareWatcher(root);
  const [pids, barePids] = [family(subject.pid), family(bare.pid)];
  const usedIn = async (ms: number): Promise<{ used: number; floor: number }> => {
    const [before, bareBefore] = [processorMs(pids), processorMs(barePids)];
    await Bun.sleep(ms);
    return { used: processorMs(pids) - before, floor: processorMs(barePids) - bareBefore };
  };
  await usedIn(5000);
  // Bun's collector wakes every second until the heap has been still for half a minute.
  const [early, , late] = [await usedIn(30_000), await usedIn(30_000), await usedIn(30_000)];
  for (const [when, { used, floor }] of Object.entries({ "5 s": early, "a minute": late })) {
    const title = `Processor time in 30 idle seconds, from ${when} after a run`;
    const measured = `${figure(used, "ms")} (a bare watcher: ${figure(floor, "ms")})`;
    targets.push({ title, measured, target: "under one 10 ms tick", met: used < 10 });
  }
}
