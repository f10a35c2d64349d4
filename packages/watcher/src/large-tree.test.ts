import { describe, expect, test } from "bun:test";
import { lstatSync } from "node:fs";
import { tempFolder } from "../../../tests/support/folder.ts";
import { bePatient, until } from "../../../tests/support/until.ts";
import { scopeOf, watch } from "../../../tests/support/watcher.ts";
import { listFiles } from "./list.ts";

bePatient();

const FOLDERS = Array.from({ length: 40 }, (_, n) => `a/${n}`);
const inEach = (name) => FOLDERS.map((folder) => `${folder}/${name}`).sort();

/** 4,000 files, of which a scan stamps the first thousand. Those in `deep/…` are listed last. */
async function largeTree(setUp = ":") {
  const folder = tempFolder({ "deep/er/swap/x.q": "" });
  await folder.sh(`for d in ${FOLDERS.join(" ")}; do mkdir -p $d; (cd $d; touch $(seq -f %g.q 100)); done; ${setUp}`);
  // Older than one tick of the file system's clock, which is what a project's files are.
  folder.write("made");
  await until(() => Date.now() - lstatSync(folder.path("made")).ctimeMs > 50);
  return folder;
}

/** A watcher that gets no events, and is then told that it has lost some. */
async function watchDeaf(folder) {
  const listeners = [];
  const it = await watch(folder, {
    backend: { watch: (_path, listener) => listeners.push(listener) && { close() {} } },
  });
  return async () => {
    listeners[0]("overflow", "");
    await it.watcher.flushChanges();
    return it.changes.map(({ path }) => path).sort();
  };
}

describe.each([
  ["with events", async (folder) => (await watch(folder)).take],
  ["after lost events", watchDeaf],
])("a file with no stamp, %s,", (_how, start) => {
  test.each([
    [
      "is written or removed",
      "for d in a/*; do echo 1 >$d/7.q; rm $d/8.q; done",
      [...inEach("7.q"), ...inEach("8.q")].sort(),
    ],
    ["is replaced by an older file", "mv ../old/x.q deep/er/swap", ["deep/er/swap/x.q"]],
    [
      "lies in a folder that is swapped for an older one",
      "mv deep/er/swap ../gone; mv ../old deep/er/swap",
      ["deep/er/swap/x.q"],
    ],
    ["lies in a folder that is only touched", "touch a a/* deep/er/*; chmod 700 a a/* deep/er/*", []],
  ])("that %s", async (_what, command, changed) => {
    const folder = await largeTree("mkdir ../old; echo old >../old/x.q");
    const take = await start(folder);
    await folder.sh(command);
    expect(await take()).toEqual(changed);
  });
});

test("a listing has the files that were not stamped too", async () => {
  expect(listFiles((await largeTree()).root, scopeOf(/^\d+\.q$/))).toHaveLength(4000);
});
