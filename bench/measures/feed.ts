import { connect as connectTcp } from "node:net";
import { connect } from "../../packages/events/src/client.ts";
import { Bell } from "../bell.ts";
import { peakRssMb } from "../proc.ts";
import type { Results } from "../results.ts";
import { figure } from "../results.ts";
import { percentile } from "../stats.ts";
import { ready, writeRules } from "../subject.ts";
import { FEW_FILES, tree } from "../workshop.ts";
import { floodProject, ringsTwice } from "./output.ts";

const CLIENTS = 100;
const LINES = 100_000;
const SERVE = ["--serve", "--port", "0", "--quiet"];

/** Writes each line by itself, ten to the millisecond, with the time at which it was written. */
const TICKER = `bun -e 'const t = performance.now(); for (let n = 0; n < ${LINES}; n++) {
if (n % 10 === 0) Bun.sleepSync(Math.max(0, t + n / 10 - performance.now()));
require("fs").writeSync(1, Date.now() + " generated one more line of code\\n"); }'`;

const addressIn = (line: string): URL => new URL(/http\S+/.exec(line)?.[0] ?? "");

export async function manyClients({ targets }: Results): Promise<void> {
  const root = tree("small", FEW_FILES);
  writeRules(root, [{ name: "ticker", files: ["none"], script: TICKER }]);
  await using subject = await ready(root, SERVE);
  const delays: number[] = [];
  let connected = 0;
  const follow = async (): Promise<boolean> => {
    const feed = connect(addressIn(subject.first));
    let [seq, lines, inOrder] = [0, 0, true];
    for await (const message of feed) {
      if (message.type === "hello") seq = message.since;
      if (message.type === "hello" && ++connected === CLIENTS) feed.trigger("ticker");
      if ("seq" in message) inOrder &&= message.seq === ++seq;
      if (message.type === "run.finished") break;
      if (message.type !== "run.output") continue;
      // An event's first line has waited the longest.
      delays.push(Date.now() - Number.parseInt(message.text, 10));
      for (let at = message.text.indexOf("\n"); at >= 0; at = message.text.indexOf("\n", at + 1)) lines++;
    }
    return inOrder && lines === LINES;
  };
  const whole = (await Promise.all(Array.from({ length: CLIENTS }, follow))).filter(Boolean).length;
  const delay = percentile(delays, 0.99);
  targets.push({
    title: "100 feed clients, 10,000 lines a second: from the script's write, 99th percentile",
    measured: `${figure(delay, "ms")}; ${whole} clients got every event`,
    target: "under 50 ms; all",
    met: delay < 50 && whole === CLIENTS,
  });
}

export async function stalledClient({ targets }: Results): Promise<void> {
  await using bell = new Bell();
  await using subject = await ready(floodProject(bell), SERVE);
  const url = addressIn(subject.first);
  const stalled = connectTcp(Number(url.port), url.hostname).on("error", () => {});
  const upgrade =
    "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: MDEyMzQ1Njc4OWFiY2RlZg==";
  stalled.write(`GET /feed${url.search} HTTP/1.1\r\nHost: ${url.host}\r\n${upgrade}\r\n\r\n`);
  await new Promise((resolve) => stalled.once("data", () => resolve(stalled.pause())));

  const feed = connect(url);
  let received = 0;
  for await (const message of feed) {
    if (message.type === "hello" && received === 0) feed.trigger("flood");
    if (message.type === "run.output") received += message.text.length;
    if (message.type === "run.finished") break;
  }
  const [ms, peak] = [await ringsTwice(bell), peakRssMb(subject.pid)];
  stalled.destroy();
  targets.push({
    title: "Peak memory (RSS) for 200 MB of output, with a feed client that never reads",
    measured: `${figure(peak, "MB")}; the script took ${figure(ms / 1000, "s")}, and another client got ${figure(received / 1e6, "MB")}`,
    target: "under 200 MB",
    met: peak < 200,
  });
}
