import { expect, test } from "bun:test";
import { VerdictSoak } from "../bench/soak/verdicts.ts";
import { connect } from "../packages/events/src/client.ts";
import { CHECKOUT } from "./support/build.ts";
import { serving } from "./support/feed.ts";
import { tempFolder } from "./support/folder.ts";
import { bePatient } from "./support/until.ts";

bePatient();

test.each([[["--run-on-start"]], [["--catch-up", "--poll", "20"]]])(
  "with %j, no round of writing and then asking gets a stale verdict",
  async (flags) => {
    const folder = tempFolder();
    const soak = new VerdictSoak(folder.root);
    const { ready } = await serving(folder, ["--debounce", "2", ...flags]);
    expect(await soak.run(Number(process.env.SEED ?? 1028), 80, connect(ready.feed).wait)).toEqual([]);
    expect(Math.min(...Object.values(soak.counts))).toBeGreaterThan(0);
  },
);

test("nor does one on a model of macOS, where one stream of events serves the whole session", async () => {
  const folder = tempFolder();
  const soak = new VerdictSoak(folder.root);
  const command = ["bun", `--preload=${CHECKOUT}/tests/support/on-fs-events.ts`, `${CHECKOUT}/apps/cli/src/main.ts`];
  const watcher = await serving(folder, ["--debounce", "2", "--run-on-start"], { command });
  expect(await soak.run(Number(process.env.SEED ?? 1028), 40, connect(watcher.ready.feed).wait)).toEqual([]);
  watcher.child.kill("SIGUSR2");
  expect(await watcher.waitFor(() => watcher.stderr)).toBe("1 stream\n");
});
