import { expect, spyOn, test } from "bun:test";
import * as fs from "node:fs";
import { afterTest } from "../../../tests/support/cleanup.ts";
import { tempFolder } from "../../../tests/support/folder.ts";
import { fsEvents } from "../../../tests/support/fs-events.ts";
import { bePatient, until } from "../../../tests/support/until.ts";
import { watch } from "../../../tests/support/watcher.ts";
import { recursiveBackend } from "./recursive.ts";

bePatient();

const NEVER_MS = 1e9;

/** A watcher on the model of FSEvents. Unless a test asks for sweeps, only events and `flushChanges` can find a change. */
async function onFsEvents(folder, { sweepMs = NEVER_MS, model = fsEvents(), delayMs } = {}) {
  const backend = recursiveBackend(folder.root, model.watch);
  backend.lossy = { delayMs: delayMs ?? backend.lossy.delayMs, sweepMs };
  const it = await watch(folder, { backend });
  await model.started();
  // The sweep that follows the start must not find a test's changes for it.
  await it.watcher.flushChanges();
  const paths = () => it.changes.map(({ path }) => path);
  return { ...it, model, paths, reported: (...wanted) => until(() => wanted.every((path) => paths().includes(path))) };
}

test("the model loses an edit when another watch opens, as a watch for each folder would have it", async () => {
  const folder = tempFolder({ "a.q": "" });
  const [model, names] = [fsEvents(), []];
  const listen = () => afterTest(model.watch(folder.root, { recursive: true }, (_, name) => names.push(name)).close);
  listen();
  await model.started();
  folder.write("a.q");
  listen();
  await model.started();
  folder.write("b.q");
  await until(() => names.includes("b.q"));
  expect(names).not.toContain("a.q");
});

test("checkouts that add a folder and edit a query lose neither, and no watch opens or closes", async () => {
  const folder = tempFolder({ "a.q": "" });
  const it = await onFsEvents(folder);
  for (let round = 0; round < 10; round++) {
    folder.write(`d${round}/deep/b.q`);
    await Bun.sleep(round * 10);
    folder.write("a.q");
    fs.rmSync(folder.path(`d${round - 1}`), { recursive: true, force: true });
    await it.reported("a.q", `d${round}/deep/b.q`);
    it.changes.length = 0;
  }
  expect(it.model.streams).toBe(1);
});

test("a reload keeps the watch, and the last watcher closes it", async () => {
  const folder = tempFolder({ "d/a.q": "" });
  const old = await onFsEvents(folder);
  const next = await onFsEvents(folder, { model: old.model });
  folder.write("d/a.q");
  old.watcher.close();
  await next.reported("d/a.q");
  expect(old.model.streams).toBe(1);
  next.watcher.close();
  expect(old.model.watches.size).toBe(0);
});

test("more folders than a stream takes paths are all watched", async () => {
  const folder = tempFolder();
  await folder.sh("seq 4200 | xargs mkdir");
  const it = await onFsEvents(folder);
  folder.write("4200/a.q");
  await it.reported("4200/a.q");
});

test("a change whose event is dropped in silence is found by catching up, and else by a sweep", async () => {
  for (const sweepMs of [NEVER_MS, 20]) {
    const folder = tempFolder({ "d/a.q": "", "d/b.q": "" });
    const it = await onFsEvents(folder, { sweepMs });
    it.model.dropping = true;
    await folder.sh("echo 1 >d/a.q; rm d/b.q; mkdir e; touch e/c.q");
    if (sweepMs === NEVER_MS) await it.watcher.flushChanges();
    else await it.reported("d/a.q", "d/b.q", "e/c.q");
    expect([...new Set(it.paths())].sort()).toEqual(["d/a.q", "d/b.q", "e/c.q"]);
  }
});

test("an event that comes after a sweep has found its change is not a second change", async () => {
  const folder = tempFolder({ "a.q": "", "b.q": "" });
  const it = await onFsEvents(folder, { delayMs: 0 });
  folder.write("a.q");
  fs.rmSync(folder.path("b.q"));
  await it.watcher.flushChanges();
  folder.write("last.q");
  await it.reported("last.q");
  expect(it.paths().sort()).toEqual(["a.q", "b.q", "last.q"]);
});

test("a file that came and went within one batch of events is reported", async () => {
  const folder = tempFolder();
  const it = await onFsEvents(folder);
  folder.write("a.q");
  fs.rmSync(folder.path("a.q"));
  await it.reported("a.q");
});

/** Makes the two calls that find a file by its name ignore letter case, as they do on macOS and Windows. */
function ignoreCase({ root }) {
  const spelled = (path) => {
    const names = fs.readdirSync(root, { recursive: true }).map((name) => `${root}/${name}`);
    return names.find((name) => name.toLowerCase() === `${path}`.toLowerCase()) ?? path;
  };
  for (const [owner, name] of [
    [fs, "lstatSync"],
    [fs.realpathSync, "native"],
  ]) {
    const real = owner[name];
    const spy = spyOn(owner, name).mockImplementation((path, options) => real(spelled(path), options));
    afterTest(() => spy.mockRestore());
  }
}

test("a rename that changes only the case leaves one path", async () => {
  const folder = tempFolder({ "Sub/a.q": "", "File.q": "" });
  const it = await onFsEvents(folder);
  ignoreCase(folder);
  await folder.sh("mv Sub sub; mv File.q file.q");
  await it.reported("Sub/a.q", "sub/a.q", "File.q", "file.q");
  expect([...it.watcher.paths()].sort()).toEqual(["file.q", "sub/a.q"]);
});
