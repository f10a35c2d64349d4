import { describe, expect, test } from "bun:test";
import { lstatSync } from "node:fs";
import { tempFolder } from "../../../../tests/support/folder.ts";
import { bePatient, until } from "../../../../tests/support/until.ts";
import { scopeOf, watch } from "../../../../tests/support/watcher.ts";
import { listFiles } from "../list.ts";
import { nativeBackend } from "../native.ts";

bePatient();

const STAMPER = new URL("./stamper.ts", import.meta.url);
const FOLDERS = Array.from({ length: 40 }, (_, n) => `a/${n}`);
const inEach = (name) => FOLDERS.map((folder) => `${folder}/${name}`).sort();

/** 4,000 files, of which a scan stamps the first thousand itself. Those in `deep/…` are listed last. */
async function largeTree(setUp = ":") {
  const folder = tempFolder({ "deep/er/still/silent.q": "", "deep/er/swap/x.q": "" });
  await folder.sh(`for d in ${FOLDERS.join(" ")}; do mkdir -p $d; (cd $d; touch $(seq -f %g.q 100)); done; ${setUp}`);
  // Older than one tick of the file system's clock, which is what a project's files are.
  folder.write("made");
  await until(() => Date.now() - lstatSync(folder.path("made")).ctimeMs > 50);
  return folder;
}

/** `silent.q` sends no events, so a write to it is reported only when the stamps come in. */
const deaf = {
  watch: (path, listener) => nativeBackend.watch(path, (hint, name) => name === "silent.q" || listener(hint, name)),
};

/** Watches with a worker that is told nothing until `complete` passes it and its orders to `deliver`. */
async function watchHeld(folder, deliver) {
  const orders = [];
  let worker = null;
  const createWorker = () => {
    worker = new Worker(STAMPER);
    return Object.assign(worker, { postMessage: (order) => orders.push(order) });
  };
  const it = await watch(folder, { backend: deaf, createWorker });
  return Object.assign(it, {
    worker,
    async complete() {
      folder.write("deep/er/still/silent.q");
      expect(orders.length).toBeGreaterThan(1);
      deliver(worker, orders);
      await until(() => it.changes.some(({ path }) => path.endsWith("silent.q")));
      return (await it.take()).filter((path) => !path.endsWith("silent.q"));
    },
  });
}

const post = (worker, order) => Worker.prototype.postMessage.call(worker, order);

describe.each([
  ["does its work", (worker, orders) => orders.map((order) => post(worker, order))],
  ["is terminated", (worker) => worker.terminate()],
  ["throws after its first answer", (worker, [first]) => [first, null].map((order) => post(worker, order))],
])("a large tree whose worker %s", (_how, deliver) => {
  test("reports what changes before the stamps are in, once, and nothing else", async () => {
    const folder = await largeTree();
    const it = await watchHeld(folder, deliver);
    await folder.sh("for d in a/*; do echo 1 >$d/7.q; rm $d/8.q; done");
    expect(await it.take()).toEqual([...inEach("7.q"), ...inEach("8.q")].sort());
    expect(await it.complete()).toEqual([]);
  });

  test("then tells a chmod from a save, in folders that were touched meanwhile and in those that were not", async () => {
    const folder = await largeTree();
    const it = await watchHeld(folder, deliver);
    await folder.sh("for d in a/*[05]; do echo 1 >$d/7.q; done");
    expect(await it.complete()).toHaveLength(8);
    await folder.sh("chmod 600 a/*/*.q; touch a/*/9.q");
    expect(await it.take()).toEqual(inEach("9.q"));
  });

  test("reports a folder that was swapped for an older one meanwhile", async () => {
    const folder = await largeTree("mkdir ../old; echo old >../old/x.q");
    const it = await watchHeld(folder, deliver);
    await folder.sh("mv deep/er/swap ../gone; mv ../old deep/er/swap");
    expect(await it.complete()).toEqual(["deep/er/swap/x.q"]);
  });
});

test("where no worker can start, no change is lost and none is made up", async () => {
  const folder = await largeTree();
  const it = await watch(folder, {
    createWorker() {
      throw new Error("no thread");
    },
  });
  for (const path of inEach("7.q")) folder.write(path);
  expect(await it.take()).toEqual(inEach("7.q"));
});

test("when events are lost before the stamps are in, a folder that was swapped for an older one is reported", async () => {
  const folder = await largeTree("mkdir ../old; echo old >../old/x.q");
  const listeners = [];
  const backend = { watch: (_path, listener) => listeners.push(listener) && { close() {} } };
  const createWorker = () => Object.assign(new Worker(STAMPER), { postMessage() {} });
  const it = await watch(folder, { backend, createWorker });
  await folder.sh("mv deep/er/swap ../gone; mv ../old deep/er/swap");
  listeners[0]("overflow", "");
  await it.watcher.flushChanges();
  expect(it.changes.map(({ path }) => path)).toContain("deep/er/swap/x.q");
});

test("the files that changed since a time are known even where their stamps come from the worker", async () => {
  const folder = await largeTree();
  const since = Date.now() - 10;
  for (const path of inEach("7.q")) folder.write(path);
  const { watcher } = await watch(folder);
  expect([...(await watcher.filesChangedSince(since)).keys()].sort()).toEqual(inEach("7.q"));
});

test("closing before the stamps are in ends the worker", async () => {
  const it = await watchHeld(await largeTree());
  const closed = new Promise((resolve) => it.worker.addEventListener("close", resolve));
  it.watcher.close();
  expect((await closed).type).toBe("close");
});

test("a listing has the files that were not stamped too", async () => {
  expect(listFiles((await largeTree()).root, scopeOf(/^\d+\.q$/))).toHaveLength(4000);
});
