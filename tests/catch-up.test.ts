import { expect, test } from "bun:test";
import { manifest, project, watching } from "./support/command.ts";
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
