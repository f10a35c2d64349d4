import { rmSync, writeFileSync } from "node:fs";
import { linkProject, NO_SERVER } from "./real-project.ts";
import { COMMAND, Subject, writeRules } from "./subject.ts";
import { env, scratch } from "./workshop.ts";

/** A watcher, set to run a script for every query file under `queries`, with its shortest debounce if `quickest`. */
export interface Tool {
  name: string;
  executable: string;
  start(root: string, script: string, quickest: boolean): Promise<Subject>;
}

const GLOB = "queries/**/*.edgeql";

/** The name for another build of gel-watch, whose command is given as `BASELINE=PATH`. */
export const BASELINE = "baseline";

function ours(name: string, executable: string): Tool {
  return {
    name,
    executable,
    async start(root, script, quickest) {
      writeRules(root, [{ files: [GLOB], script }]);
      return new Subject([executable, ...(quickest ? ["--debounce", "0"] : [])], root);
    },
  };
}

const watchman: Tool = {
  name: "watchman",
  executable: "watchman",
  async start(root, script, quickest) {
    const socket = `${scratch}/watchman.sock`;
    rmSync(socket, { force: true });
    writeFileSync(`${root}/.watchmanconfig`, JSON.stringify(quickest ? { settle: 1 } : {}));
    const files = ["log", "pid", "state"].map((kind) => `--${kind}file=${scratch}/watchman.${kind}`);
    const subject = new Subject(
      ["watchman", "--foreground", "--no-save-state", `--sockname=${socket}`, ...files],
      root,
    );
    const trigger = { name: "bench", expression: ["suffix", "edgeql"], command: ["/bin/sh", "-c", script] };
    for (const request of [
      ["watch", root],
      ["trigger", root, trigger],
    ]) {
      const client = ["watchman", `--sockname=${socket}`, "--no-spawn", "--no-local", "-j"];
      const ask = (): Promise<number> =>
        Bun.spawn(client, { env, stdio: [Buffer.from(JSON.stringify(request)), "ignore", "ignore"] }).exited;
      while ((await ask()) !== 0 && subject.child.exitCode === null) await Bun.sleep(5);
    }
    return subject;
  },
};

function simple(name: string, executable: string, command: (script: string, quickest: boolean) => string[]): Tool {
  return { name, executable, start: async (root, script, quickest) => new Subject(command(script, quickest), root) };
}

/** It runs only in an initialised project, and its debounce is always 100 ms. */
const gelWatch: Tool = {
  name: "gel watch",
  executable: "gel",
  async start(root, script) {
    writeRules(root, [{ files: [GLOB], script }]);
    linkProject(root);
    return new Subject(["gel", "watch"], root);
  },
};

const PEERS: Tool[] = [
  gelWatch,
  watchman,
  simple("entr", "entr", (script) => ["sh", "-c", `find queries -name '*.edgeql' | entr -np sh -c "$0"`, script]),
  simple("reflex", "reflex", (script) => ["reflex", "-r", "^queries/.*\\.edgeql$", "--", "sh", "-c", script]),
  simple("chokidar-cli", "chokidar", (script, quickest) => [
    "chokidar",
    GLOB,
    "-c",
    script,
    ...(quickest ? ["--debounce", "0"] : []),
  ]),
  simple("nodemon", "nodemon", (script) => [
    "nodemon",
    "--on-change-only",
    "--no-stdin",
    "--no-update-notifier",
    "-w",
    "queries",
    "-e",
    "edgeql",
    "-x",
    script,
  ]),
];

/** gel-watch and the peers that are installed. `PEERS=watchman,reflex` narrows them. */
export function availableTools(): Tool[] {
  const wanted = PEERS.filter(({ name }) => process.env.PEERS?.split(",").includes(name) ?? true);
  const usable = wanted.filter((tool) => {
    const lack =
      tool === gelWatch ? NO_SERVER : !Bun.which(tool.executable) && `there is no ${tool.executable} on PATH`;
    if (lack) console.error(`Skipping ${tool.name}: ${lack}.`);
    return !lack;
  });
  const baseline = process.env.BASELINE ? [ours(BASELINE, process.env.BASELINE)] : [];
  return [ours("gel-watch", COMMAND), ...baseline, ...usable];
}
