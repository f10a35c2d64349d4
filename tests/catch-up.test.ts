import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { builtCommand } from "./support/build.ts";
import { gelWatch, manifest, project, watching } from "./support/command.ts";
import { GATE } from "./support/folder.ts";
import { WITHOUT_ROOTS_RIGHTS } from "./support/needs.ts";
import { bePatient } from "./support/until.ts";

bePatient();

const RULE = { files: ["q/*"], script: '[ ! -e ../fail ] && echo "$@"', "pass-paths": true };
const create = () => project({ rules: [RULE], files: { "q/a": "a", "q/b": "b" } });
const RECORD = '$(grep -rl \'"rule":"rule"\' ../state)';

/** Starts and stops a watcher. Returns what the rule printed, or `undefined` if it did not run. */
async function session(folder, flags = ["--catch-up"], meanwhile = () => {}) {
  const watcher = await watching(folder, flags);
  await meanwhile(watcher);
  await watcher.caughtUp();
  await watcher.settled();
  await watcher.stop();
  return watcher.runs().length === 0 ? undefined : `${watcher.runs()[0].cause}: ${watcher.output().trim()}`;
}

test("a rule runs at start if it has no record, or its files or script differ, and not otherwise", async () => {
  const folder = create();
  expect(await session(folder)).toBe("catch-up: ./q/a ./q/b");
  await folder.sh("touch q/a");
  expect(await session(folder)).toBeUndefined();
  await folder.sh("cp -p q/b ../old; printf B >q/b; touch -r ../old q/b; echo >q/c");
  expect(await session(folder)).toBe("catch-up: ./q/b ./q/c");
  await folder.sh("rm q/c");
  expect(await session(folder)).toBe("catch-up: ");
  expect(await session(folder)).toBeUndefined();
  folder.write("gel.toml", manifest({ rules: [{ ...RULE, script: "echo new" }], settings: { "catch-up": true } }));
  expect(await session(folder, [])).toBe("catch-up: new");
});

test("a run that fails, or that no record was kept of, is not taken for up to date", async () => {
  const folder = create();
  folder.write("../fail");
  await session(folder);
  await folder.sh("rm ../fail");
  expect(await session(folder)).toBe("catch-up: ./q/a ./q/b");

  await session(folder, [], () => folder.write("q/a", "for a while"));
  folder.write("q/a", "a");
  expect(await session(folder)).toBe("catch-up: ./q/a ./q/b");
});

test("format 1 is read as it was first written, and a record that cannot be read means a run", async () => {
  const folder = create();
  const name = (text) => Bun.CryptoHasher.hash("sha256", text, "hex").slice(0, 24);
  folder.write(
    `../state/gel-watch/${name(folder.root)}/catch-up/7369949b47ef2c6ba26fbbee.json`,
    '{"version":1,"rule":"rule","script":"12ff5c0320649110852ad01d","files":[["q/a","","ypeBEsobvcr6wjGzmiPcTa"],["q/b","","PiPoFgA5WUoziU9lZOGxNI"]]}',
  );
  expect(await session(folder)).toBeUndefined();
  for (const damage of ['sed -i \'s/"version":2/"version":99/\'', "truncate -s 40"]) {
    await folder.sh(`${damage} ${RECORD}`);
    expect(await session(folder)).toBe("catch-up: ./q/a ./q/b");
  }
});

test("a state folder that cannot be written gets one message", async () => {
  const folder = create();
  folder.write("../state");
  const watcher = await watching(folder, ["--catch-up"]);
  await watcher.caughtUp();
  await watcher.settled();
  expect(watcher.events("notice")).toMatchObject([{ code: "state-failed" }]);
});

test("format 2 is read as it was first written, with its amendments, and not if it ends withdrawn", async () => {
  const name = (text) => Bun.CryptoHasher.hash("sha256", text, "hex").slice(0, 24);
  const lines = [
    '{"version":2,"rule":"rule","script":"12ff5c0320649110852ad01d","files":[["q/a","","ypeBEsobvcr6wjGzmiPcTa"],["q/c","","?"]],"sameByteRuns":0}',
    '{"withdrawn":true}',
    '{"files":[["q/b","","PiPoFgA5WUoziU9lZOGxNI"]],"removed":["q/c"],"sameByteRuns":0}',
  ];
  for (const [more, expected] of [
    [[], undefined],
    [['{"withdrawn":true}'], "catch-up: ./q/a ./q/b"],
  ]) {
    const folder = create();
    const path = `../state/gel-watch/${name(folder.root)}/catch-up/7369949b47ef2c6ba26fbbee-12ff5c0320649110852ad01d.json`;
    folder.write(path, `${[...lines, ...more].join("\n")}\n`);
    expect(await session(folder)).toBe(expected);
  }
});

test("a success that another process stored does not outlast a run that fails after it", async () => {
  const script = `if mkdir ../first 2>/dev/null; then ${GATE}; exit 1; fi`;
  const folder = project({ rules: [{ files: ["q/*"], script }], files: { "q/a": "" } });
  const watcher = await watching(folder, ["--catch-up"]);
  await watcher.waitFor(() => existsSync(folder.path("../first")));
  expect((await gelWatch(folder, ["run", "rule"])).status).toBe(0);
  await folder.openGate();
  await watcher.finished();
  await watcher.stop();
  expect(await session(folder)).toBe("catch-up: ");
});

test("a record is not believed after the rule has run under other globs, as on another branch", async () => {
  const folder = project({});
  for (const [files, text] of [
    [["q/*"], "main"],
    [["q/*", "r/*"], "topic"],
    [["q/*"], "main"],
  ]) {
    folder.write("gel.toml", `[[watch]]\nfiles = ${JSON.stringify(files)}\nscript = "cp q/a ../out"\n`);
    folder.write("q/a", text);
    await gelWatch(folder, ["run", "--changed"]);
    expect(folder.read("../out")).toBe(text);
  }
});

test("a record that cannot be withdrawn is not believed", async () => {
  const folder = project({ rules: [{ files: ["q/*"], script: "cat q/a >out" }], files: { "q/a": "A" } });
  const run = () => gelWatch(folder, ["run", "--changed"], { command: [...WITHOUT_ROOTS_RIGHTS, builtCommand()] });
  await run();
  await folder.sh("chmod -R a-w ../state");
  for (const text of "BA") {
    folder.write("q/a", text);
    await run();
  }
  await folder.sh("chmod -R u+w ../state");
  expect(folder.read("out")).toBe("A");
});
