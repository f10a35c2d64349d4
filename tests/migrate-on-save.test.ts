import { describe, expect, test } from "bun:test";
import { gelWatch, watching } from "./support/command.ts";
import { GATE } from "./support/folder.ts";
import { AFTER, BEFORE, gelProject } from "./support/gel.ts";
import { migrationFiles } from "./support/migration-files.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

const SCHEMA = "dbschema/default.gel";
const APPLIED = [...BEFORE, "▶ migrate in dev mode", ...AFTER];

/** Starts `--migrate`. The marker rule waits for a migration like any rule, so `step` sees the whole of one. */
async function migrating(folder, flags = []) {
  const watcher = await watching(folder, ["--migrate", ...flags]);
  watcher.step = async (schema) => {
    if (schema !== undefined) folder.write(SCHEMA, schema);
    await watcher.caughtUp();
    return folder.trace();
  };
  watcher.first = await watcher.step();
  return watcher;
}

test("a save migrates, fires each hook once and only then runs the rules; an unchanged save fires nothing", async () => {
  const folder = gelProject({ rules: [{ files: ["dbschema"], script: "echo rule >>../trace", "debounce-delay": 0 }] });
  const watcher = await migrating(folder);
  expect(watcher.first).toEqual(APPLIED);
  folder.write(SCHEMA, "type B;");
  await watcher.finished();
  expect(folder.trace()).toEqual([...APPLIED, "rule"]);
  expect(watcher.events("run.waiting", { name: "rule" })).toMatchObject([{ reason: "migration" }]);

  folder.write(SCHEMA, "type B;");
  await watcher.finished(2);
  expect(folder.trace()).toEqual(["rule"]);
  expect(watcher.runs("migrate")).toMatchObject([
    { kind: "migrate", cause: "start" },
    { cause: "change", paths: [SCHEMA] },
  ]);
});

test("a before-hook that formats the schema still leads to one migration, and --skip-hooks leaks none", async () => {
  const formats = gelProject({ scripts: { "schema.update.before": `sed -i s/A/Tidy/ ${SCHEMA}` } });
  expect([(await migrating(formats)).first, formats.gel.types()]).toEqual([APPLIED, ["Tidy"]]);
  const skips = gelProject();
  skips.addMigration(1);
  expect((await migrating(skips, ["--skip-hooks"])).first).toEqual(["▶ migrate"]);
});

test("a manifest that is edited while gel-watch is starting is applied", async () => {
  const folder = gelProject();
  await folder.sh("mv ../bin/gel ../real");
  folder.write("../bin/gel", '#!/bin/sh\nmkdir ../once && sed -i s/marker/renamed/ gel.toml\nexec ../real "$@"', {
    mode: 0o755,
  });
  expect((await (await watching(folder, ["--migrate"])).event("config.reloaded")).rules).toMatchObject([
    { name: "renamed" },
  ]);
});

test("every flag of gel watch is taken, and one that names another target migrates that with no hooks", async () => {
  const folder = gelProject({ files: { "extra.toml": "[hooks]" } });
  folder.addMigration(1);
  const flags = [
    "-m",
    "-v",
    "--no-exit-with-parent",
    "--extend-gel-toml",
    "extra.toml",
    "-I",
    "other",
    "--wait-until-available",
    "1s",
  ];
  const watcher = await migrating(folder, flags);
  expect([watcher.first, await watcher.step("type B;")]).toEqual([["▶ migrate"], ["▶ migrate in dev mode"]]);
  expect([folder.gel.types("other.main"), folder.gel.get("branch.dev.main")]).toEqual([["B"], null]);
});

test("without the flag, gel is never called", async () => {
  const folder = gelProject();
  const watcher = await watching(folder);
  folder.write(SCHEMA, "type B;");
  await watcher.caughtUp();
  expect(folder.gel.calls()).toEqual([]);
});

test("a schema error has its place, and its fix fires the after-hooks once", async () => {
  const watcher = await migrating(gelProject());
  expect(await watcher.step("type A;\n  typo B;")).toEqual([]);
  const diagnostic = { message: "Unexpected 'typo'", file: SCHEMA, line: 2, column: 3 };
  expect(await watcher.finished(2, "migrate")).toMatchObject({ status: "failed", exitCode: 1, diagnostic });
  expect(await watcher.step("type B;")).toEqual(APPLIED);

  await watcher.step("ERROR again");
  expect(await watcher.step("type B;")).toEqual([]);
  expect(watcher.events("run.finished", { name: "migrate" }).at(-1).status).toBe("ok");
});

test("saves during a migration give one more, never two at once", async () => {
  const folder = gelProject({ scripts: { "schema.update.before": `[ ! -e ../slow ] || ${GATE}` } });
  const watcher = await migrating(folder);
  await folder.sh(`touch ../slow; echo type B >${SCHEMA}`);
  await watcher.started(2, "schema.update.before");
  await until(async () => (await folder.sh("ps -eo args")).includes("cat ../gate"));
  await folder.sh(`rm ../slow; echo type C >${SCHEMA}; echo type D >${SCHEMA}`);
  await watcher.event("run.waiting", { name: "migrate", reason: "busy" });
  await folder.openGate();
  expect([await watcher.step(), folder.gel.types()]).toEqual([APPLIED, ["D"]]);
});

test("pending files fire each hook once, and a rewrite of history fires none", async () => {
  const folder = gelProject();
  folder.addMigration(1);
  const watcher = await migrating(folder);
  expect(watcher.first).toEqual([...BEFORE, "▶ migrate", ...AFTER]);
  await watcher.step("type B;");
  const second = "DROP TYPE default::A; CREATE TYPE default::B;";
  folder.addMigration(2, second);
  expect([await watcher.step("type B;"), folder.gel.get("branch.dev.main").history]).toEqual([
    [],
    migrationFiles("CREATE TYPE default::A;", second).map(({ id }) => id),
  ]);
});

test("the same text is migrated again once the branch has been wiped", async () => {
  const folder = gelProject();
  const watcher = await migrating(folder);
  await folder.sh("gel --skip-hooks branch wipe --non-interactive main; rm ../trace");
  expect(await watcher.step("type A;")).toEqual(APPLIED);
});

test("after a hook has failed, the next save takes up from that hook", async () => {
  const folder = gelProject({
    scripts: { "schema.update.before": "[ ! -e ../1 ]", "schema.update.after": "[ ! -e ../2 ]" },
  });
  await folder.sh("touch ../1 ../2");
  const watcher = await migrating(folder);
  expect(watcher.first).toEqual(BEFORE);
  await folder.sh("rm ../1");
  expect(await watcher.step("type A;")).toEqual(APPLIED);
  await folder.sh("rm ../2");
  expect([await watcher.step("type A;"), await watcher.step("type A;")]).toEqual([["schema.update.after"], []]);
});

test.each([
  ["down", "database-unreachable"],
  ["locked", "database-locked"],
])(
  "a database that is %s at the start is migrated later with no save, and rules run meanwhile",
  async (condition, code) => {
    const folder = gelProject();
    folder.gel.set(condition);
    const watcher = await migrating(folder);
    const calls = folder.gel.calls().length;
    await until(() => folder.gel.calls().length > calls + 1);
    folder.gel.unset(condition);
    await Promise.all([watcher.finished(1, "schema.update.after"), watcher.event("notice", { code: "database-back" })]);
    expect([...watcher.first, ...folder.trace()]).toEqual(APPLIED);
    expect(watcher.events("notice")).toMatchObject([{ code }, { code: "database-back" }]);
  },
);

test("a wrong password is reported, and not retried", async () => {
  const folder = gelProject();
  folder.gel.set("bad-password");
  const watcher = await migrating(folder);
  expect(watcher.events("notice")).toMatchObject([
    { level: "error", message: expect.stringContaining("authentication failed") },
  ]);
  expect(watcher.events("run.waiting", { reason: "retry" })).toEqual([]);
});

describe("the guard", () => {
  test.each([
    [
      "gel branch switch",
      "gel --skip-hooks branch switch topic",
      "gel --skip-hooks branch switch main",
      "database branch is topic",
    ],
    ["another instance", "sed -i s/dev/prod/ ../gel/link", "sed -i s/prod/dev/ ../gel/link", "instance is prod"],
    ["a merge", "git rev-parse HEAD >.git/MERGE_HEAD", "rm .git/MERGE_HEAD", "merge is under way"],
  ])("after %s a save migrates nothing, until that is undone", async (_what, leave, back, words) => {
    const folder = gelProject();
    await folder.sh("git init -qb main; git commit -qm first --allow-empty");
    const watcher = await migrating(folder);
    await folder.sh(`${leave}; rm ../trace`);
    expect([await watcher.step("type B;"), await watcher.step("type C;")]).toEqual([[], []]);
    expect(watcher.events("notice")).toMatchObject([
      { code: "migration-paused", message: expect.stringContaining(words) },
    ]);
    await folder.sh(back);
    expect(await gelWatch(folder, ["wait"])).toMatchObject({ status: 0 });
    expect(folder.gel.types()).toEqual(["C"]);
  });

  test("a switch is seen with a gel whose project info names no branch", async () => {
    const folder = gelProject();
    folder.gel.set("version", "7.3.0");
    const watcher = await migrating(folder);
    await folder.sh("gel --skip-hooks branch switch topic; rm ../trace");
    expect([await watcher.step("type B;"), folder.gel.types("dev.topic")]).toEqual([[], []]);
    await watcher.event("notice", { code: "migration-paused" });
    expect(await gelWatch(folder, ["--sync"])).toMatchObject({ status: 2, stderr: expect.stringContaining("gel 7.8") });
  });

  test("a real checkout and a real rebase of the schema migrate nothing", async () => {
    const folder = gelProject({ files: { ".gitignore": "marker" } });
    await folder.sh(`git init -qb main; git add .; git commit -qm a; git switch -qc topic; echo type B >${SCHEMA}
      seq -f %g.txt 2000 | xargs touch; git add .; git commit -qm b; git switch -q main; git commit -qm c --allow-empty`);
    const watcher = await migrating(folder);
    for (const command of ["git checkout -q topic", "git rebase -q main"]) {
      await folder.sh(command);
      expect(await watcher.step()).toEqual([]);
    }
  });

  test("a branch switched by a before-hook is not migrated", async () => {
    const folder = gelProject({ scripts: { "schema.update.before": "sed -i s/main/topic/ ../gel/link" } });
    expect((await migrating(folder)).first).toEqual(BEFORE);
  });

  test.each([
    ["is gone", "mv dbschema .."],
    ["has its files only where gel does not read", "mkdir dbschema/sub; mv dbschema/*.gel dbschema/sub"],
  ])("a schema folder that %s drops nothing, also at the next start", async (_how, command) => {
    const folder = gelProject();
    const watcher = await migrating(folder);
    await folder.sh(command);
    expect([await watcher.step(), watcher.events("notice")]).toMatchObject([[], [{ code: "migration-paused" }]]);
    await watcher.stop();
    expect((await migrating(folder)).first).toEqual([]);
  });

  test.each([
    ["a schema that is removed", `rm ${SCHEMA}`, { type: "notice", code: "migration-paused" }],
    ["a checkout that begins", "touch .git/index.lock", { type: "run.waiting", name: "migrate", reason: "git" }],
  ])("%s during the before-hooks is not migrated", async (_what, command, { type, ...fields }) => {
    const folder = gelProject({ scripts: { "schema.update.before": `[ ! -e ../now ] || ${command}` } });
    await folder.sh("git init -q");
    const watcher = await migrating(folder);
    const earlier = watcher.events(type, fields).length;
    await folder.sh(`touch ../now; echo type B >${SCHEMA}`);
    await watcher.event(type, fields, earlier + 1);
    expect([folder.trace(), folder.gel.types()]).toEqual([BEFORE, ["A"]]);
  });
});

test("--force-database-error holds the diagnostic as text, and is cleared at start, on success and at exit", async () => {
  const folder = gelProject({ rules: [{ files: [], "gel-config": "a" }] });
  const stored = () => folder.gel.get("error.dev.main");
  folder.gel.set("settings", { a: 1 });
  folder.gel.set("error.dev.main", { type: "Stale" });
  const watcher = await migrating(folder, ["--force-database-error"]);
  expect(stored()).toBeNull();

  const file = `dbschema/it's "(bad)" $(touch pwned) \u202e\n'; drop type A; #.gel`;
  folder.write(file, "typo");
  await watcher.step();
  expect(await until(stored)).toMatchObject({
    type: "WatchError",
    message: `${file}:1:1: Unexpected 'typo'`,
    context: { line: 1 },
  });
  const asked = folder.gel.statements().length;
  await until(() => /cfg::Config/.test(folder.gel.statements().slice(asked).join()));
  expect(stored()).not.toBeNull();

  folder.write(file, "");
  await watcher.step("type B;");
  expect(stored()).toBeNull();
  await watcher.step("ERROR again");
  await until(stored);
  folder.gel.set("link", { instance: "dev", branch: "topic" });
  await watcher.stop();
  expect([stored(), folder.gel.get("error.dev.topic")]).toEqual([null, null]);
});

test("--sync applies at the start and on a change, and its secrets stay out of the logfile", async () => {
  const folder = gelProject();
  const watcher = await watching(folder, ["--sync", "--logfile", "log"]);
  await watcher.finished(1, "sync");
  await watcher.settled();
  expect([folder.trace(), watcher.runs("sync").length]).toEqual([["config.update.before"], 1]);

  folder.write("gel.local.toml", '[branch.config]\nkey = "hunter2"\n');
  expect(await watcher.finished(2, "sync")).toMatchObject({ kind: "sync", status: "ok" });
  expect(folder.trace()).toEqual(["config.update.before", "▶ configure apply", "config.update.after"]);
  expect(watcher.output("sync")).toContain("hunter2");
  expect(folder.read("log")).toContain("gel configure apply");
  expect(folder.read("log")).not.toContain("hunter2");
});

test.each([
  [
    "final",
    '[[watch]]\nfiles = []\ngel-config = "a"\nscript = "true"\n[[watch]]\nfiles = []\ngel-config = ["b", "typo"]\nscript = "true"',
  ],
  ["draft", '[watch.gel-config]\na = "true"\nb = "true"\ntypo = "true"'],
])("a gel-config rule in the %s form runs when its setting changes, and no other does", async (_form, text) => {
  const folder = gelProject({ files: { "gel.toml": text } });
  folder.gel.set("settings", { a: "PT0S", b: true });
  const watcher = await watching(folder);
  const calls = folder.gel.calls().length;
  folder.gel.set("settings", { a: "PT5S", b: true });
  await watcher.finished(1, "a");
  expect(folder.gel.calls().length).toBe(calls);
  expect(watcher.events("run.started")).toMatchObject([{ name: "a", cause: "change" }]);
  expect(watcher.events("notice")).toMatchObject([{ message: expect.stringContaining("no setting typo") }]);
});
