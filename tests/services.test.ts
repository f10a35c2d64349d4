/* What `ready` means, the order in which services start and stop, and several watchers or none. */
import { describe, expect, test } from "bun:test";
import { afterTest } from "./support/cleanup.ts";
import { gelWatch, launch, manifest, project, verdict, watching } from "./support/command.ts";
import { databaseProject } from "./support/database.ts";
import { GATE } from "./support/folder.ts";
import { AFTER, BEFORE } from "./support/gel.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

const API = { name: "api", files: ["src"], service: true, script: "echo up; exec sleep 600" };
const GEN = { name: "gen", files: ["query"], script: "cp query code" };

function listen(port = 0) {
  const listener = Bun.listen({ hostname: "127.0.0.1", port, socket: { data() {} } });
  afterTest(() => listener.stop(true));
  return listener;
}

test("a service whose port closes is not ready, is ready again if that comes back, and else has failed", async () => {
  const free = listen();
  const { port } = free;
  free.stop(true);
  const folder = project({ rules: [{ ...API, "ready-port": port }] });
  const watcher = await watching(folder);
  await watcher.waitFor(() => watcher.output("api"));
  const first = listen(port);
  await watcher.event("run.ready");
  first.stop(true);
  expect((await verdict(folder, ["status"])).states.api).toBe("running");
  const second = listen(port);
  expect([(await verdict(folder)).states.api, watcher.runs("api").length]).toEqual(["ready", 1]);
  second.stop(true);
  const { state, diagnostics } = (await verdict(folder)).entry("api");
  expect([state, diagnostics[0].message]).toEqual(["failed", expect.stringContaining(`port ${port} has been closed`)]);
});

test("a service that stays silent is given the likely cause", async () => {
  const watcher = await watching(project({ rules: [{ ...API, script: "exec sleep 600", "ready-pattern": "up" }] }));
  expect((await watcher.event("notice", { code: "service-silent" })).message).toMatch(/^api: .*PYTHONUNBUFFERED/);
});

test("a server that crashes is reported at its file and line", async () => {
  const files = { "app.js": "\nthrow new TypeError('no good');" };
  const folder = project({ rules: [{ ...API, script: "bun app.js", "ready-pattern": "up" }], files });
  await watching(folder);
  expect((await verdict(folder)).entry("api").diagnostics).toMatchObject([{ file: "app.js", line: 2 }]);
});

test("what a service comes after is brought up to date first, and only if it is out of date", async () => {
  const api = { ...API, script: `cat code; ${API.script}`, after: ["gen"], "ready-pattern": "up" };
  const folder = project({ rules: [GEN, api, { ...GEN, name: "other" }] });
  for (const [text, runs] of [
    ["1", 1],
    ["1", 0],
    ["2", 1],
  ]) {
    folder.write("query", `${text}\n`);
    const watcher = await watching(folder);
    await watcher.event("run.ready");
    expect([watcher.output("api"), watcher.runs("gen").length, watcher.runs("other")]).toEqual([
      `${text}\nup\n`,
      runs,
      [],
    ]);
    await watcher.stop();
  }
});

test("so it is for a service that a reload adds", async () => {
  const folder = project({ rules: [GEN], files: { query: "1" } });
  await watching(folder);
  folder.write("gel.toml", manifest({ rules: [GEN, { ...API, after: ["gen"] }] }));
  expect((await verdict(folder)).states).toEqual({ gen: "ok", api: "ready" });
});

test("services stop in the reverse of their order, also through a rule between them", async () => {
  const service = (name, after, cleanUp) => {
    const script = `trap '${cleanUp}; echo ${name} >>../stopped; exit' TERM; echo up; sleep 600 & wait`;
    return { ...API, name, after, script, "ready-pattern": "up", "stop-timeout": "1m" };
  };
  const rules = [
    service("store", [], ":"),
    { name: "fill", files: [], after: ["store"] },
    service("api", ["fill"], GATE),
  ];
  const folder = project({ rules });
  const watcher = await watching(folder);
  await verdict(folder);
  const stopping = watcher.stop();
  await folder.openGate();
  await stopping;
  expect(folder.lines("../stopped")).toEqual(["api", "store"]);
});

test("a rule that fails while its service restarts runs again, and one that fails by itself does not", async () => {
  const e2e = { name: "e2e", files: ["e2e"], after: ["api"], script: `${GATE}; ! rm ../down` };
  const folder = project({ rules: [API, e2e] });
  const watcher = await watching(folder);
  await verdict(folder);
  for (const path of ["../down", "e2e"]) folder.write(path);
  await watcher.started(1, "e2e");
  folder.write("src");
  await watcher.event("run.ready", { name: "api" }, 2);
  await folder.openGate();
  await watcher.started(2, "e2e");
  await folder.openGate();
  expect((await verdict(folder)).states.e2e).toBe("ok");
  for (const path of ["../down", "e2e"]) folder.write(path);
  await folder.openGate();
  expect([(await verdict(folder)).states.e2e, watcher.runs("e2e").length]).toEqual(["failed", 3]);
});

test("a rule that restarts is not skipped for bytes that came back after it may have read others", async () => {
  const rule = { files: ["src"], script: `${GATE}; cat src; ${GATE}`, "on-busy": "restart", "skip-unchanged": true };
  const folder = project({ rules: [{ ...rule, "run-on-start": true, "debounce-delay": "1s" }], files: { src: "1" } });
  const watcher = await watching(folder);
  await watcher.started();
  folder.write("src", "2");
  await verdict(folder, ["status"]);
  folder.write("src", "1");
  expect(await watcher.started(2)).toMatchObject({ paths: ["src"] });
});

describe("with no watcher", () => {
  test("two calls take turns at a rule, and the second finds it up to date", async () => {
    const folder = project({
      rules: [
        { ...GEN, script: `echo run >>../runs; ${GATE}` },
        { name: "apart", files: [] },
      ],
    });
    const first = launch(folder, ["wait", "gen"]);
    await until(() => folder.read("../runs"));
    const second = launch(folder, ["run", "--changed", "gen"]);
    const [apart, impatient] = [
      ["run", "apart"],
      ["wait", "gen", "--timeout", "50ms"],
    ].map((args) => gelWatch(folder, args));
    expect([(await apart).status, (await impatient).status]).toEqual([0, 124]);
    await second.printed("Waiting for another gel-watch");
    await folder.openGate();
    expect([await first.exited, await second.exited, folder.lines("../runs")]).toEqual([0, 0, ["run"]]);
  });
});

describe("with several watchers", () => {
  test("wait returns under steady writes, and an order that the split breaks is named", async () => {
    const folder = project({
      rules: [
        { ...GEN, script: "date +%N >query" },
        { ...API, after: ["gen"] },
      ],
    });
    const alone = await watching(folder, ["--only", "api"]);
    await watching(folder, ["--except", "api", "--run-on-start"]);
    expect((await verdict(folder)).entry("gen")).toMatchObject({ state: "held", reason: "loop" });
    expect((await alone.event("notice", { code: "order-not-kept" })).message).toStartWith("api comes after gen");
  });

  test("the hooks of a migration run once", async () => {
    const folder = await databaseProject("stand-in", "type A");
    await folder.migrating();
    await folder.run("wait").then(() => watching(folder, ["--migrate"]));
    await verdict(folder);
    folder.hooks();
    folder.save("type A { a: str }");
    expect([(await verdict(folder)).status, folder.hooks()]).toEqual([0, [...BEFORE, ...AFTER]]);
  });
});
