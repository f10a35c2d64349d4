/**
 * The process that matches users' regular expressions. It reads one `MatchRequest` a line, and writes one `MatchResult` a line.
 *
 * A pattern can backtrack for minutes, and in Bun not even `Worker.terminate()` interrupts it. Bun may also give up
 * after a second or two and report "no match", which would pass a run that has an error. So a second thread ends this
 * process long before that. It counts processor time, so a busy machine or a suspended watcher sets off no false alarm.
 */
import { continuation } from "./lines.ts";
import type { Match, MatchRequest, MatchResult } from "./matcher.ts";

/** An ordinary pattern such as `\S+:\d+` takes time by the square of a line's length, so long lines go in parts. */
const LONGEST_LINE = 4096;
const LIMIT_MS = 250;
const CHECK_MS = 25;

/** The number of the line that is being matched, or 0 between requests. */
const progress = new Int32Array(new SharedArrayBuffer(4));
let linesMatched = 0;

/** This is text so that the bundle and the standalone executable need no further entry point. */
const WATCHDOG = `
onmessage = ({ data: { progress, parent } }) => {
  const processorMs = () => { const { user, system } = process.cpuUsage(); return (user + system) / 1000; };
  for (let line = 0, since = 0; process.ppid === parent; Bun.sleepSync(${CHECK_MS})) {
    Atomics.wait(progress, 0, 0);
    const now = Atomics.load(progress, 0);
    if (now !== line) [line, since] = [now, processorMs()];
    else if (line !== 0 && processorMs() - since > ${LIMIT_MS}) {
      require("node:fs").writeSync(1, '{"failure":"too-slow"}\\n');
      break;
    }
  }
  process.kill(process.pid, "SIGKILL");
};`;

function match(regex: RegExp, wholeLine: string): Match | undefined {
  for (let rest = wholeLine; ; rest = continuation(rest, LONGEST_LINE)) {
    const line = rest.slice(0, LONGEST_LINE);
    linesMatched = (linesMatched % 2 ** 30) + 1;
    Atomics.store(progress, 0, linesMatched);
    const found = regex.exec(line);
    if (found) return { line, groups: { ...found.groups } };
    if (rest.length <= LONGEST_LINE) return undefined;
  }
}

function answer({ source, flags, lines, most }: MatchRequest): MatchResult {
  const regex = new RegExp(source, flags);
  const matches: Match[] = [];
  Atomics.store(progress, 0, ++linesMatched);
  Atomics.notify(progress, 0);
  for (const line of (lines.endsWith("\n") ? lines.slice(0, -1) : lines).split("\n")) {
    const found = match(regex, line);
    if (found && matches.push(found) === most) break;
  }
  Atomics.store(progress, 0, 0);
  return { matches };
}

async function main(): Promise<void> {
  const watchdog = new Worker(URL.createObjectURL(new Blob([WATCHDOG])));
  watchdog.postMessage({ progress, parent: Number(process.argv.at(-1)) });
  try {
    for await (const line of console) if (line !== "") console.write(`${JSON.stringify(answer(JSON.parse(line)))}\n`);
  } finally {
    // Our input has closed, so gel-watch is gone. The watchdog's thread would keep this process alive.
    process.kill(process.pid, "SIGKILL");
  }
}

void main();
