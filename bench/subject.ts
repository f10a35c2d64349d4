import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Subprocess } from "bun";
import { stringify } from "smol-toml";
import { send } from "../packages/runner/src/process-table.ts";
import { family } from "./proc.ts";
import { env, packedCommand, scratch } from "./workshop.ts";

export const COMMAND = await packedCommand();

const running = new Set<Subject>();
process.on("SIGINT", () => process.exit(130));
process.on("exit", () => {
  for (const { child } of running) send(-child.pid, "SIGTERM");
});

/** A watcher that is being measured. */
export class Subject {
  readonly launchedAt = performance.now();
  readonly child: Subprocess;
  readonly pid: number;

  constructor(command: string[], cwd: string, output: "pipe" | "ignore" | number | Bun.Terminal = "ignore") {
    const place = output instanceof Bun.Terminal ? { terminal: output } : { stdout: output, stderr: "ignore" as const };
    this.child = Bun.spawn(command, { cwd, env, ...place, detached: true });
    this.pid = this.child.pid;
    running.add(this);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    const pids = family(this.pid);
    send(-this.pid, "SIGTERM");
    await Promise.race([this.child.exited, Bun.sleep(3000)]);
    for (const pid of pids) send(pid, "SIGKILL");
    running.delete(this);
  }

  /** The lines of its stdout. */
  async *lines(): AsyncGenerator<string> {
    let rest = "";
    for await (const text of (this.child.stdout as ReadableStream).pipeThrough(new TextDecoderStream())) {
      const lines = (rest + text).split("\n");
      rest = lines.pop() ?? "";
      yield* lines;
    }
  }
}

export function writeRules(root: string, rules: object[]): void {
  writeFileSync(join(root, "gel.toml"), stringify({ instance: {}, watch: rules }));
}

/** Starts gel-watch, and resolves at its first line. The lines after that go to `onLine`. */
export async function ready(
  root: string,
  flags: string[] = [],
  onLine?: (line: string) => void,
): Promise<Subject & { readyMs: number; first: string }> {
  const subject = new Subject([COMMAND, ...flags], root, "pipe");
  const lines = subject.lines();
  const { value: first } = await lines.next();
  if (first === undefined) throw new Error(`gel-watch ${flags.join(" ")} ended before it was ready`);
  const readyMs = performance.now() - subject.launchedAt;
  void (async () => {
    for await (const line of lines) onLine?.(line);
  })();
  return Object.assign(subject, { readyMs, first });
}

/** From a command's launch to its exit. It has to succeed. */
export async function wholeRunMs(command: string[], cwd: string): Promise<number> {
  await using subject = new Subject(command, cwd);
  const status = await subject.child.exited;
  if (status !== 0) throw new Error(`${command.join(" ")} exited with ${status}`);
  return performance.now() - subject.launchedAt;
}

writeFileSync(`${scratch}/empty.js`, "");

export const emptyScriptMs = (): Promise<number> => wholeRunMs(["bun", "empty.js"], scratch);
