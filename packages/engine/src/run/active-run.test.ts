import { afterEach, expect, test } from "bun:test";
import { EventStream } from "@gel-watch/events";
import { Pool } from "@gel-watch/runner";
import { exitStatus, Runs } from "../runs.ts";

const cleanUps = [];
afterEach(() => Promise.all(cleanUps.splice(0).map((cleanUp) => cleanUp())));

/** Starts a script as a rule's run. `seen(test)` resolves with the first event that passes. */
function start(script, { service, ...spec } = {}) {
  const stream = new EventStream();
  const pool = new Pool();
  const events = [];
  let onEvent = Promise.withResolvers();
  stream.add({
    write(event) {
      events.push(event);
      onEvent.resolve();
      onEvent = Promise.withResolvers();
    },
  });
  const stop = new AbortController();
  const onReady = () => events.push({ type: "onReady" });
  const finished = new Runs(stream, pool, () => undefined).run(
    {
      kind: "rule",
      name: "api",
      command: script,
      cause: "start",
      signal: stop.signal,
      ...spec,
      service: service && { ...service, onReady },
    },
    (run) => run.execute({ command: ["sh", "-c", script], cwd: "/" }),
  );
  cleanUps.push(() => pool.close().then(() => finished));
  async function seen(passes) {
    while (!events.some(passes)) await onEvent.promise;
    return events.find(passes);
  }
  return {
    finished,
    seen,
    ready: () => seen(({ type }) => type === "run.ready"),
    readyEvents: () => events.map(({ type }) => type).filter((type) => /ready/i.test(type)),
    stop() {
      stop.abort();
      return finished;
    },
  };
}

function listen(hostname, port = 0) {
  const listener = Bun.listen({ hostname, port, socket: { data() {} } });
  cleanUps.push(() => listener.stop(true));
  return listener;
}

function freePort() {
  const listener = listen("127.0.0.1");
  const { port } = listener;
  listener.stop(true);
  return port;
}

function hasIpv6() {
  try {
    Bun.listen({ hostname: "::1", port: 0, socket: { data() {} } }).stop();
    return true;
  } catch {
    return false;
  }
}

test("a service with no condition is ready at once, keeps its stdin, and outlasts its timeout", async () => {
  const run = start("(sleep 0.3; echo later) & cat", { service: {}, timeoutMs: 50 });
  await run.seen(({ text }) => text === "later\n");
  expect([(await run.stop()).status, run.readyEvents()]).toEqual(["cancelled", ["onReady", "run.ready"]]);
});

test("a service that ends by itself has failed, even with status 0", async () => {
  const finished = await start("true", { service: {} }).finished;
  expect(finished).toMatchObject({
    status: "failed",
    exitCode: 0,
    diagnostic: { message: expect.stringContaining("by itself") },
  });
  expect(exitStatus(finished)).toBe(1);
});

test.each([
  ["a line", "echo starting; echo listening on 80; echo listening on 80"],
  ["a coloured line on stderr", "printf '\\033[1mlistening\\033[0m on \\033[36m80\\033[0m\\r\\n' >&2"],
  ["a line with no end, in two parts", "printf listen; sleep 0.05; printf 'ing on 80'"],
  ["a line that is drawn over another", "printf 'building\\rlistening on 80'"],
])("ready-pattern matches %s, once", async (_what, script) => {
  const run = start(`${script}; cat`, { service: { readyPattern: "^listening on 80$" } });
  await run.ready();
  await run.stop();
  expect(run.readyEvents()).toEqual(["onReady", "run.ready"]);
});

test("a service that does not get ready times out, with what was waited for", async () => {
  const readyPort = freePort();
  const run = start("trap 'echo listening; exit 0' TERM; echo other; sleep 300 & wait", {
    service: { readyPattern: "listening", readyPort },
    timeoutMs: 300,
  });
  const finished = await run.finished;
  expect([finished.status, exitStatus(finished) > 0, run.readyEvents()]).toEqual(["timeout", true, []]);
  expect(finished.diagnostic.message).toEndWith(
    `no line matched ready-pattern, and port ${readyPort} accepted no connection`,
  );
});

test.each(hasIpv6() ? ["127.0.0.1", "::1"] : ["127.0.0.1"])("ready-port waits for a listener on %s", async (host) => {
  const readyPort = freePort();
  const run = start("echo started; cat", { service: { readyPort } });
  await run.seen(({ type }) => type === "run.output");
  expect(run.readyEvents()).toEqual([]);
  listen(host, readyPort);
  await run.ready();
});

test("a port that another program holds is never ready, and in time fails the run", async () => {
  const { port } = listen("127.0.0.1");
  const run = start("cat", { service: { readyPort: port } });
  expect((await run.seen(({ code }) => code === "port-taken")).message).toContain(`port ${port}`);
  expect([(await run.finished).status, run.readyEvents()]).toEqual(["failed", []]);
}, 20_000);

test("a port that was held counts once it has been free", async () => {
  const holder = listen("127.0.0.1");
  const { port } = holder;
  const run = start("sleep 0.5; echo binding; cat", { service: { readyPort: port } });
  await run.seen(({ code }) => code === "port-taken");
  holder.stop(true);
  await run.seen(({ type }) => type === "run.output");
  listen("127.0.0.1", port);
  await run.ready();
});

test("an error in a service's output stops it, and a later line does not make it ready", async () => {
  const run = start("printf 'FATAL: no config\\nlistening\\n'; cat", {
    service: { readyPattern: "listening" },
    errorPattern: "^FATAL",
  });
  expect(await run.finished).toMatchObject({ status: "failed", diagnostics: [{ message: "FATAL: no config" }] });
  expect(run.readyEvents()).toEqual([]);
});

test("a ready-pattern that backtracks without end fails the service", async () => {
  const { status, diagnostic } = await start(`echo ${"a".repeat(60)}!; cat`, { service: { readyPattern: "^(a+)+$" } })
    .finished;
  expect([status, diagnostic.message]).toEqual(["failed", expect.stringMatching(/^ready-pattern took too long/)]);
});

test("having to kill gives a notice that names stop-timeout", async () => {
  const run = start("trap '' TERM; echo up; sleep 300", { stopTimeoutMs: 50 });
  await run.seen(({ type }) => type === "run.output");
  expect((await run.stop()).signal).toBe("SIGKILL");
  expect((await run.seen(({ code }) => code === "script-killed")).message).toMatch(/0.05 s.*stop-timeout/);
});

test("time for which this process did not run is not counted towards a timeout", async () => {
  const run = start("echo up; sleep 0.1", { timeoutMs: 1000 });
  await run.seen(({ type }) => type === "run.output");
  Bun.sleepSync(1200);
  expect((await run.finished).status).toBe("ok");
});
