import { describe, expect, test } from "bun:test";
import { stringify } from "smol-toml";
import { afterTest } from "./support/cleanup.ts";
import { gelWatch, isRunning, launch, parseEvents } from "./support/command.ts";
import { AFTER, BEFORE, FIRST, gelProject, SECOND, tracingHooks } from "./support/gel.ts";
import { testWith } from "./support/needs.ts";
import { terminal } from "./support/tmux.ts";
import { bePatient, until } from "./support/until.ts";

bePatient();

/** Runs a command, and returns its exit status followed by the trace. */
async function run(folder, line, options = {}) {
  const { status } = await gelWatch(folder, Array.isArray(line) ? line : line.split(" "), options);
  return [status, ...folder.trace()];
}

function withPending(options) {
  const folder = gelProject(options);
  folder.addMigration(1);
  folder.addMigration(2);
  folder.gel.set("branch.dev.topic", { history: [FIRST] });
  return folder;
}

const branchHooks = (verb, side) => [`branch.${verb}.${side}`, `schema.update.${side}`];

describe("sequences", () => {
  test.each([
    ["branch switch topic", [...branchHooks("switch", "before"), "▶ branch switch", ...branchHooks("switch", "after")]],
    [
      "branch wipe --non-interactive topic",
      [...branchHooks("wipe", "before"), "▶ branch wipe", ...branchHooks("wipe", "after")],
    ],
    ["hook branch.wipe -- true", [...branchHooks("wipe", "before"), ...branchHooks("wipe", "after")]],
    ["hook schema.update.after", ["schema.update.after"]],
  ])("%s", async (line, trace) => expect(await run(withPending(), line)).toEqual([0, ...trace]));

  test.each([
    ["migrate", "migrate"],
    ["migration apply", "migrate"],
    [`migrate --to-revision ${FIRST}`, "migrate"],
    ["branch merge topic", "branch merge"],
  ])("%s fires each hook once, and none when nothing is pending", async (line, action) => {
    const folder = withPending();
    expect(await run(folder, line)).toEqual([0, ...BEFORE, `▶ ${action}`, ...AFTER]);
    expect(await run(folder, line)).toEqual([0]);
  });

  test("a rebase runs the after-hooks once more, since gel's own run of them saw the old branch", async () => {
    const folder = withPending();
    expect(await run(folder, "branch rebase topic")).toEqual([0, ...BEFORE, "▶ branch rebase", ...AFTER, ...AFTER]);
    expect(await run(folder, "branch rebase topic")).toEqual([0]);
  });

  test("project init fires its before-hook, and then migrates", async () => {
    const folder = withPending();
    folder.gel.unset("link");
    const init = ["project.init.before", "▶ project init", "project.init.after"];
    expect(await run(folder, "project init")).toEqual([0, ...init, ...BEFORE, "▶ migrate", ...AFTER]);
    folder.gel.unset("link");
    folder.addMigration(3);
    expect(await run(folder, "project init --no-migrations")).toEqual([0, ...init]);
  });

  test("project init works where there is no manifest yet", async () => {
    const folder = withPending();
    await folder.sh("rm gel.toml ../gel/link");
    expect(await run(folder, ["project", "init", "--project-dir", "project"], { cwd: folder.outside })).toEqual([
      0,
      "▶ project init",
      "▶ migrate",
    ]);
  });

  test("in dev mode, the files and the schema share one sequence of hooks", async () => {
    const folder = withPending({ files: { "dbschema/default.gel": "type B;" } });
    expect(await run(folder, "migrate --dev-mode")).toEqual([
      0,
      ...BEFORE,
      "▶ migrate",
      "▶ migrate",
      "▶ migrate in dev mode",
      ...AFTER,
    ]);
    expect(await run(folder, "migrate --dev-mode")).toEqual([0]);
  });

  test("extra hooks come after the project's before an action, and ahead of them after it", async () => {
    const folder = gelProject({ files: { "extra.toml": stringify({ "hooks-extend": tracingHooks({}, "+") }) } });
    const [before, after] = ["schema.update.before", "schema.update.after"];
    expect(await run(folder, "hook --extend-gel-toml extra.toml schema.update -- true")).toEqual([
      0,
      before,
      `${before}+`,
      `${after}+`,
      after,
    ]);
    folder.addMigration(1);
    const trace = await run(folder, "migrate --extend-gel-toml extra.toml");
    expect(trace.slice(5)).toEqual(["▶ migrate", ...AFTER, ...AFTER.map((name) => `${name}+`)]);
  });
});

describe("no hooks", () => {
  test.each([
    ["migrate -I other", "other.main"],
    ["migration apply -Iother --schema-dir dbschema", "other.main"],
    ["migrate --branch=fresh", "dev.fresh"],
  ])("%s migrates its target and runs no hook at all", async (line, target) => {
    const folder = withPending();
    expect(await run(folder, line)).toEqual([0, "▶ migrate"]);
    expect([folder.gel.get(`branch.${target}`).history, folder.gel.get("branch.dev.main")]).toEqual([
      [FIRST, SECOND],
      null,
    ]);
  });

  test.each([
    ["migrate --skip-hooks", {}],
    ["--skip-hooks migrate", {}],
    ["migrate", { GEL_SKIP_HOOKS: "TRUE" }],
  ])("%s with %j migrates the project's own branch and leaks none", async (line, env) => {
    const folder = withPending();
    folder.gel.set("link", { instance: "dev", branch: "topic" });
    expect(await run(folder, line, { env })).toEqual([0, "▶ migrate"]);
    expect(folder.gel.get("branch.dev.topic").history).toEqual([FIRST, SECOND]);
  });

  test("other commands skip theirs too, and say so where gel does not", async () => {
    const folder = withPending();
    expect(await run(folder, "branch merge --no-apply topic")).toEqual([0]);
    expect(await run(folder, "branch wipe -I other --non-interactive x")).toEqual([0, "▶ branch wipe"]);
    expect(await run(folder, "hook --skip-hooks schema.update.after")).toEqual([0]);
    expect((await gelWatch(folder, ["branch", "merge", "--skip-hooks", "topic"])).stderr).toContain(
      "although it was told to skip",
    );
  });

  test("a target that the environment names needs no link, and has its hooks", async () => {
    const folder = withPending();
    folder.gel.unset("link");
    expect(await run(folder, "migrate", { env: { GEL_INSTANCE: "ci" } })).toEqual([
      0,
      ...BEFORE,
      "▶ migrate",
      ...AFTER,
    ]);
  });
});

describe("failures", () => {
  test("a failing before-hook ends the command with its status and output, and gel never acts", async () => {
    const folder = withPending({ scripts: { "migration.apply.before": "echo no backup; exit 7" } });
    expect(await gelWatch(folder, ["migrate"])).toMatchObject({ status: 7, stdout: "no backup\n" });
    expect(folder.trace()).toEqual(["migration.apply.before"]);
    expect(folder.gel.calls().flat()).not.toContain("migrate");
  });

  test("a failing after-hook gives its own status, also when gel ran it", async () => {
    const folder = withPending({
      scripts: { "migration.apply.after": "exit 9", "branch.switch.after": "kill -TERM $$" },
    });
    expect(await run(folder, "migrate")).toEqual([9, ...BEFORE, "▶ migrate", "migration.apply.after"]);
    expect(await run(folder, "branch switch topic")).toEqual([
      143,
      ...branchHooks("switch", "before"),
      "▶ branch switch",
      "branch.switch.after",
    ]);
  });

  test.each([
    ["a generator's error", "Error in file './a.edgeql': EdgeQLSyntaxError: no", undefined, 1],
    ["a match of error-pattern", "oops", "^oops$", 1],
    ["no match of error-pattern", "no oops", "^oops$", 0],
    ["an error, with the patterns off", "Error in file './a.edgeql': EdgeQLSyntaxError: no", false, 0],
  ])("a hook that gel ran and that exits 0 is judged by its output: %s", async (_what, said, pattern, status) => {
    const folder = withPending({ scripts: { "schema.update.after": "cat said" }, files: { said: `${said}\n` } });
    const settings = pattern === undefined ? "" : stringify({ project: { "gel-watch": { "error-pattern": pattern } } });
    folder.write("gel.toml", `${folder.read("gel.toml")}\n${settings}`);
    const again = status === 0 ? [] : ["schema.update.after"];
    expect(await run(folder, "migrate")).toEqual([status, ...BEFORE, "▶ migrate", ...AFTER, ...again]);
  });

  test("a failing gel fires no after-hook, even where it exits 0", async () => {
    const folder = withPending();
    folder.gel.set("rebase-fails");
    expect(await run(folder, "branch switch main")).toEqual([1, ...branchHooks("switch", "before")]);
    expect(await run(folder, "branch wipe topic")).toEqual([6, ...branchHooks("wipe", "before")]);
    expect(await run(folder, "branch rebase topic")).toEqual([1, ...BEFORE]);
    expect(await run(folder, ["hook", "schema.update", "--", "sh", "-c", "exit 5"])).toEqual([
      5,
      "schema.update.before",
    ]);
  });

  test("a gel that exits 0 with no answer fails the command, and no hook runs", async () => {
    const folder = withPending();
    await folder.sh(`sed -i '1a case "$*" in *query*) echo "[]"; exit;; esac' ../bin/gel`);
    const { status, stderr } = await gelWatch(folder, ["migrate"]);
    expect([status, stderr, folder.trace()]).toEqual([1, expect.stringContaining("a query gave no answer"), []]);
  });

  test.each([
    ["missing", "rm ../bin/gel", "bun add gel", 2],
    ["too old", "touch ../gel/old", "gel cli upgrade", 2],
    ["not initialised", "rm ../gel/link", "gel project init", 2],
    [
      "given the draft form",
      `printf '[instance]\\n[hooks]\\nmigration.apply.before="echo x >>../trace"\\n[watch.files]\\n"a"="b"' >gel.toml`,
      "[[watch]]",
      2,
    ],
    ["down", "touch ../gel/down", "gel instance start", 1],
  ])("when gel is %s, the remedy comes before any hook", async (_what, cause, remedy, status) => {
    const folder = withPending();
    await folder.sh(cause);
    for (const args of status === 2 ? [["migrate"], ["branch", "switch", "topic"], ["--migrate"]] : [["migrate"]]) {
      expect(await gelWatch(folder, args)).toMatchObject({ status, stderr: expect.stringContaining(remedy) });
    }
    expect(folder.trace()).toEqual([]);
  });

  test.each([
    ["hook schema.updat.after", 'did you mean "schema.update.after"'],
    ["hook schema.update", "-- COMMAND"],
    ["hook schema.update.after -- true", 'did you mean "schema.update"'],
    ["hook --extend-gel-toml missing.toml schema.update.after", "missing.toml"],
    ["--force-database-error", "Add --migrate"],
  ])("%s exits 2", async (line, words) => {
    expect(await gelWatch(gelProject(), line.split(" "))).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(words),
    });
  });
});

test("gel is found in node_modules/.bin, and a branch's name reaches it as text", async () => {
  const folder = gelProject();
  await folder.sh("mkdir -p node_modules/.bin; mv ../bin/gel node_modules/.bin");
  const name = `-it's "$(touch pwned)"\n; \`x\``;
  expect((await run(folder, ["branch", "switch", "--", name]))[0]).toBe(0);
  expect([folder.gel.get("link").branch, await Bun.file(folder.path("pwned")).exists()]).toEqual([name, false]);
});

test("hooks and gel are runs in the one event stream", async () => {
  const folder = gelProject({ scripts: { "schema.update.after": "echo generated" } });
  const { stdout } = await gelWatch(folder, ["migrate", "--json", "--dev-mode", "--logfile", "log"]);
  const events = parseEvents(stdout);
  expect(events.filter(({ type }) => type === "run.started").map(({ kind, name }) => `${kind} ${name}`)).toEqual([
    "migrate migrate",
    ...[...BEFORE, ...AFTER].map((name) => `hook ${name}`),
  ]);
  expect(events.find(({ text }) => text === "generated\n")).toMatchObject({ name: "schema.update.after" });
  expect(folder.read("log")).toContain("│ generated");
});

testWith("tmux").each(["", " --logfile log"])("in a terminal, a hook and gel can both prompt%s", async (flags) => {
  const folder = gelProject({
    scripts: { "branch.wipe.before": "test -t 1 && printf 'Backup name? '; read name </dev/tty; echo saved $name" },
  });
  const { enter, shows } = await terminal(folder);
  enter(`gel-watch branch wipe topic${flags}`);
  await shows(/^Backup name\?/m);
  enter("monday");
  await shows(/saved monday[\s\S]*really want\)\n>/);
  enter("Yes");
  await shows(/schema.update.after +✓/);
  expect(folder.trace()).toContain("▶ branch wipe");
});

test.each([[[]], [["--json"]]])("a daemon that a hook starts lives on, and can still write, with %j", async (flags) => {
  const daemon = "sh -c 'echo $$ >../pid; while echo tick; do echo >>../ticks; sleep 0.01; done' &";
  const folder = gelProject({ scripts: { "project.init.after": daemon } });
  const command = launch(folder, ["hook", ...flags, "project.init.after"], { stdout: "ignore", stderr: "ignore" });
  expect(await command.exited).toBe(0);
  const pid = Number(await until(() => folder.read("../pid")));
  afterTest(() => isRunning(pid) && process.kill(pid));
  const ticks = folder.read("../ticks").length;
  await until(() => folder.read("../ticks").length > ticks + 10 || !isRunning(pid));
  expect(isRunning(pid)).toBe(true);
});

test("SIGTERM during a hook ends it and all that it started, and nothing more runs", async () => {
  const folder = withPending({ scripts: { "migration.apply.before": "sleep 300 & echo $! >../pid; wait" } });
  const command = launch(folder, ["migrate"]);
  const pid = Number(await until(() => folder.read("../pid")));
  expect([await command.stop(), isRunning(pid), folder.trace()]).toEqual([143, false, ["migration.apply.before"]]);
});
