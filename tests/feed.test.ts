import { describe, expect, test } from "bun:test";
import { statSync } from "node:fs";
import { connect as connectTcp, createServer } from "node:net";
import { join } from "node:path";
import { connect } from "../packages/events/src/client.ts";
import { CHECKOUT } from "./support/build.ts";
import { afterTest } from "./support/cleanup.ts";
import { gelWatch, launch, parseEvents, project, watching } from "./support/command.ts";
import { serving } from "./support/feed.ts";
import { GATE } from "./support/folder.ts";
import { gelProject } from "./support/gel.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

const F = { f: "" };
const ECHO = { files: ["f"], script: "echo one; echo two >&2" };
const flood = (bytes) => ({ files: ["f"], script: `head -c ${bytes} /dev/zero | tr '\\0' x` });

/** The `ws` package under Node.js. */
async function stranger(folder, url) {
  const node = launch(folder, [url], {
    command: ["node", join(CHECKOUT, "tests/support/ws-client.mjs")],
    stdin: "pipe",
  });
  const messages = () =>
    node.stdout
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const got = (type, count = 1) => node.waitFor(() => messages().filter((message) => message.type === type)[count - 1]);
  const send = (...lines) =>
    node.child.stdin.write(
      lines.map((line) => `${typeof line === "string" ? line : JSON.stringify(line)}\n`).join(""),
    ) && node.child.stdin.flush();
  return { messages, got, send, hello: await got("hello") };
}

/** The status of a request written by hand, since `fetch` has its own ideas of `Host`. */
function statusOf(port, path, headers) {
  const upgrade = {
    Connection: "Upgrade",
    Upgrade: "websocket",
    "Sec-WebSocket-Version": 13,
    "Sec-WebSocket-Key": "MDEyMzQ1Njc4OWFiY2RlZg==",
  };
  const all = { Host: `127.0.0.1:${port}`, ...(path.startsWith("/feed") && upgrade), ...headers };
  const socket = connectTcp(port, "127.0.0.1");
  afterTest(() => socket.destroy());
  socket.write(
    `GET ${path} HTTP/1.1\r\n${Object.entries(all)
      .map(([name, value]) => `${name}: ${value}\r\n`)
      .join("")}\r\n`,
  );
  return new Promise((resolve) =>
    socket.once("data", (data) => resolve(Number(`${data}`.split(" ")[1]))).on("error", () => {}),
  );
}

test("a client that is not ours gets a run's events in order, the same again by since, and a clean close", async () => {
  const folder = project({ rules: [ECHO], files: F });
  const watcher = await serving(folder);
  const live = await stranger(folder, watcher.url("/feed"));
  expect(live.hello).toEqual({ type: "hello", protocol: 1, id: expect.any(String), since: 1 });
  folder.write("f");
  await Promise.all([live.got("run.finished"), watcher.finished()]);
  expect(live.messages().slice(1)).toEqual(watcher.events().slice(1));

  const again = await stranger(folder, watcher.url("/feed", "&since=1"));
  const otherStart = await stranger(folder, watcher.url("/feed", "&since=4&id=old&rule=marker"));
  await watcher.stop();
  await Promise.all([live, again, otherStart].map((client) => client.got("closed")));
  expect(again.messages()).toEqual(live.messages());
  expect(live.messages().slice(-2)).toMatchObject([{ type: "stopped" }, { type: "closed", code: 1000 }]);
  expect(otherStart.messages().map(({ type }) => type)).toEqual(["hello", "ready", "stopped", "closed"]);
});

test("a client can start a rule and stop a run, and anything else gets an error and harms no one", async () => {
  const folder = project({ rules: [{ files: ["f"], script: GATE }], files: F });
  const watcher = await serving(folder);
  const client = await stranger(folder, watcher.url("/feed"));
  const wrong = [
    "not json",
    "null",
    "binary",
    { type: "trigger", rule: "reload" },
    { type: "trigger", script: "id" },
    { type: "cancel", run: 9 },
    { type: "trigger", rule: "rule", padding: "x".repeat(5000) },
  ];
  client.send(...wrong);
  await client.got("error", wrong.length);
  expect(watcher.events()).toHaveLength(1);

  client.send({ type: "trigger", rule: "rule" });
  const started = await client.got("run.started");
  expect(started).toMatchObject({ cause: "manual", paths: [] });
  const status = async () => (await fetch(watcher.url("/api/status"))).json();
  expect(await status()).toMatchObject({
    id: client.hello.id,
    seq: 2,
    root: folder.root,
    rules: [{ last: null }, {}],
    running: [started],
  });
  client.send({ type: "cancel", run: started.run });
  const finished = await client.got("run.finished");
  expect(await status()).toMatchObject({
    rules: [{ name: "rule", last: { ...finished, status: "cancelled" } }, {}],
    running: [],
  });
});

describe("access", () => {
  test("a preflight needs no token, is answered only for an allowed origin, and gives nothing away", async () => {
    const origin = "http://localhost:3000";
    const { port } = await serving(project({}), ["--allow-origin", origin]);
    const asks = { "access-control-request-method": "GET", "access-control-request-headers": "authorization" };
    const ask = (headers, method = "OPTIONS") => fetch(`http://127.0.0.1:${port}/api/status`, { method, headers });
    const answer = await ask({ origin, ...asks });
    expect([answer.status, await answer.text()]).toEqual([204, ""]);
    expect(answer.headers.get("access-control-allow-origin")).toBe(origin);
    expect(answer.headers.get("access-control-allow-headers")).toContain("authorization");
    const others = [ask({ ...asks, origin: "http://localhost:1" }), ask({ origin }), ask({ origin, ...asks }, "GET")];
    expect((await Promise.all(others)).map(({ status }) => status)).toEqual([403, 401, 401]);
  });

  test("every route refuses no token, a wrong token, a foreign Origin and a foreign Host", async () => {
    const { port, token } = await serving(project({}), ["--allow-origin", "http://localhost:3000/"]);
    for (const [route, ok] of Object.entries({ "/": 200, "/api/status": 200, "/feed": 101, "/other": 404 })) {
      const good = `${route}?token=${token}`;
      const cases = [
        [401, route],
        [401, `${route}?token=`],
        [401, `${good}x`],
        [401, route, { Authorization: "Bearer wrong" }],
        [403, good, { Origin: "http://evil.example" }],
        [403, good, { Origin: "http://127.0.0.1:1" }],
        [403, good, { Origin: "null" }],
        [403, good, { Host: `evil.example:${port}`, Origin: `http://evil.example:${port}` }],
        [403, good, { Host: "localhost.evil.example" }],
        [ok, good, { Origin: `http://127.0.0.1:${port}` }],
        [ok, good, { Origin: "http://localhost:3000" }],
        [ok, route, { Authorization: `Bearer ${token}`, Host: `localhost:${port}` }],
      ];
      for (const [status, path, headers] of cases)
        expect([path, headers, await statusOf(port, path, headers)]).toEqual([path, headers, status]);
    }
  });

  test("the token is in neither the feed nor the logfile, even if a script prints it, and nor is the output of sync", async () => {
    const token = "a token/with?odd&characters";
    const folder = gelProject({
      rules: [{ files: ["f"], script: "env", "run-on-start": true }],
      files: { "gel.local.toml": 'key = "hunter2"' },
    });
    const watcher = await serving(folder, ["--logfile", "log", "--sync", "--migrate"], {
      env: { GEL_WATCH_TOKEN: token },
    });
    const client = await stranger(folder, watcher.url("/feed", "&since=0"));
    await Promise.all([watcher.finished(), watcher.finished(1, "sync")]);
    await watcher.stop();
    await client.got("closed");
    expect([watcher.token, new Set(client.messages().flatMap(({ kind }) => kind ?? []))]).toEqual([
      token,
      new Set(["rule", "hook", "migrate", "sync"]),
    ]);
    for (const text of [JSON.stringify(client.messages()), folder.read("log")]) {
      expect(text).toContain("GEL_WATCH_TOKEN=[token]");
      expect(text).not.toMatch(/odd|hunter2/);
    }
  });

  test("the 257th client is turned away, and so is a since that is no number", async () => {
    const { port, token } = await serving(project({}));
    expect(await statusOf(port, `/feed?token=${token}&since=x`)).toBe(400);
    const statuses = [];
    for (let n = 0; n < 257; n++) statuses.push(await statusOf(port, `/feed?token=${token}`));
    expect([statuses.lastIndexOf(101), statuses.at(-1)]).toEqual([255, 503]);
  });

  test("the token and the port are kept in a file of format 1 that only its owner can read", async () => {
    const folder = project({});
    const first = await serving(folder);
    await first.stop();
    const file = (await folder.sh("find ../state -name feed.json")).trim();
    expect(statSync(folder.path(file)).mode & 0o777).toBe(0o600);
    const again = await watching(folder, ["--serve"]);
    expect(again.ready.feed).toBe(first.ready.feed);
    expect(await gelWatch(folder, ["--serve", "--port", first.port])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("in use"),
    });
    expect(new URL((await watching(folder, ["--serve"])).ready.feed).port).not.toBe(first.port);

    await again.stop();
    folder.write(file, `{"version":1,"token":"kept-token","port":${first.port},"watchers":[]}`);
    expect((await watching(folder, ["--serve"])).ready.feed).toBe(`ws://127.0.0.1:${first.port}/feed?token=kept-token`);
  });
});

test("a client that stops reading holds up neither the script nor another client, is closed with 1013, and hears of the gap", async () => {
  const folder = project({ rules: [flood(60_000_000)], files: F });
  const watcher = launch(folder, ["--serve", "--port", "0", "--quiet"]);
  const url = (await watcher.waitFor(() => /http(:\S+)\/(\?\S+)/.exec(watcher.stdout))).slice(1).join("/feed");
  const stalled = await stranger(folder, `ws${url}`);
  stalled.send("pause");
  const feed = connect(`ws${url}`);
  for await (const message of feed) {
    if (message.type === "hello" && message.since === 1) feed.trigger("rule");
    if (message.type === "run.finished") break;
  }
  stalled.send("resume");
  expect(await stalled.got("closed")).toMatchObject({ code: 1013 });

  const last = stalled.messages().at(-2).seq ?? 1;
  const resumed = await stranger(folder, `ws${url}&since=${last}`);
  await resumed.got("run.finished");
  const [, gap, next] = resumed.messages();
  expect(gap).toEqual({ type: "gap", from: last + 1, to: next.seq - 1 });
});

describe("gel-watch/client", () => {
  test("it resumes with no loss and no repeat over cut connections, and across a restart", async () => {
    const folder = project({
      rules: [{ files: ["f"], script: "for n in $(seq 40); do echo $n; sleep 0.01; done", "run-on-start": true }],
      files: F,
    });
    let watcher = await serving(folder);
    const { port } = watcher;
    const sockets = [];
    const proxy = createServer((client) => {
      const upstream = connectTcp(port, "127.0.0.1");
      for (const socket of [client, upstream]) sockets.push(socket.on("error", () => client.destroy()));
      client.pipe(upstream).pipe(client);
    }).listen(0, "127.0.0.1");
    afterTest(() => proxy.close());
    await until(() => proxy.address());

    const [expected, received] = [[], []];
    let hellos = 0;
    for await (const message of connect(watcher.url("/feed").replace(port, proxy.address().port), { since: 0 })) {
      if (message.type === "hello") hellos++;
      else received.push(message);
      if (message.seq % 7 === 0) for (const socket of sockets.splice(0)) socket.destroy();
      if (message.type !== "run.finished") continue;
      await watcher.finished();
      expected.push(...watcher.events().map(({ feed: _feed, ...event }) => event));
      if (expected.filter(({ type }) => type === "ready").length === 2) break;
      await watcher.stop("SIGKILL");
      watcher = await serving(folder, ["--port", port]);
    }
    expect(received).toEqual(expected);
    expect(hellos).toBeGreaterThanOrEqual(2);
  });

  test("it throws when it is refused, and ends when its signal aborts", async () => {
    const watcher = await serving(project({}));
    await expect(Array.fromAsync(connect(`${watcher.url("/feed")}x`))).rejects.toThrow("401");
    const controller = new AbortController();
    const types = await Array.fromAsync(
      connect(watcher.url("/"), { signal: controller.signal }),
      ({ type }) => controller.abort() ?? type,
    );
    expect(types).toEqual(["hello"]);
  });
});

describe("tail", () => {
  test("it finds the watcher, looks the same as it, and follows it to another port", async () => {
    const folder = project({ rules: [ECHO], files: { "sub/a": "" } });
    const watcher = launch(folder, ["--serve", "--port", "0"]);
    await watcher.printed("dashboard: http://127.0.0.1:");
    const tail = launch(folder, ["tail"], { cwd: folder.path("sub") });
    folder.write("f");
    await Promise.all([tail.printed("✓"), watcher.printed("✓")]);
    await watcher.stop();
    await tail.printed("waiting for the watcher");
    expect(tail.stdout).toBe(watcher.stdout.replace(/.*dashboard: .*\n/, ""));

    await serving(folder, ["--run-on-start"]);
    await tail.printed("at start");
    expect(await tail.stop("SIGINT")).toBe(130);
  });

  test("it takes an address, a rule, a start and --json", async () => {
    const folder = project({ rules: [ECHO], files: F });
    const watcher = await serving(folder, ["--run-on-start"]);
    await watcher.finished();
    const tail = launch(folder, ["tail", watcher.url("/"), "--rule", "rule", "--since", "1", "--json"], { cwd: "/" });
    await tail.printed("run.finished");
    expect(parseEvents(tail.stdout)).toEqual(watcher.events(undefined, { name: "rule" }));
    expect(await gelWatch(folder, ["tail", `${watcher.url("/")}x`])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("token"),
    });
  });

  test("with no watcher, or one that was killed, it says how to start one", async () => {
    const folder = project({});
    const advice = { status: 2, stderr: expect.stringContaining("Start one with `gel-watch`") };
    expect(await gelWatch(folder, ["tail"])).toMatchObject(advice);
    await (await serving(folder)).stop("SIGKILL");
    expect(await gelWatch(folder, ["tail"])).toMatchObject(advice);
  });
});
