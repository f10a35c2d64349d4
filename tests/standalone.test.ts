import { expect, test } from "bun:test";
import { CHECKOUT } from "./support/build.ts";
import { gelWatch, project } from "./support/command.ts";
import { serving } from "./support/feed.ts";
import { bePatient } from "./support/until.ts";

bePatient();

test("with no Bun on PATH, the standalone executable runs a rule, serves the dashboard and keeps the project's files out", async () => {
  const files = { ".env": "LEAK=1\n", "bunfig.toml": 'preload = ["./missing.ts"]\n' };
  const folder = project({
    rules: [{ files: ["q/*"], script: 'read query <q/a; echo "$query [$LEAK]"', nmae: "" }],
    files,
  });
  await folder.sh(`cd ..; bun '${CHECKOUT}/scripts/compile.ts' bin/gel-watch`);
  const options = { command: [folder.path("../bin/gel-watch")], env: { PATH: folder.path("../bin") } };
  const watcher = await serving(folder, [], options);
  folder.write("q/a", "select 1\n");
  await watcher.finished();
  expect(watcher.output()).toBe("select 1 []\n");
  expect(await (await fetch(watcher.url("/"))).text()).toContain("Timeline");
  expect((await gelWatch(folder, ["check"], options)).stderr).toMatch(/gel.toml:\d+: unknown key "nmae"/);
  expect(await watcher.stop()).toBe(143);
});
