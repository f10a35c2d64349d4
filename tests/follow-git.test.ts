/* A watcher that gives each git branch a database branch. On the stand-ins, and on a real server. */
import { describe, expect, test } from "bun:test";
import { afterTest } from "./support/cleanup.ts";
import { gelWatch, verdict, watching } from "./support/command.ts";
import { databaseProject, hasRealServer } from "./support/database.ts";
import { AFTER, BEFORE } from "./support/gel.ts";
import { bePatient } from "./support/until.ts";

bePatient();

const USER = "type User { name: str; email: str }";
const NO_EMAIL = "type User { name: str }";
const API = { name: "api", files: [], service: true, script: "sleep 600" };
const LEAVING = ["branch.switch.before", "schema.update.before"];

async function following(server, options = {}) {
  const settings = { "follow-git": true, "data-loss": "ask" };
  const folder = await databaseProject(server, USER, { settings, ...options });
  await folder.sh("git init -qb trunk; echo marker >.gitignore; git add .; git commit -qm first");
  const branchIn = async (path = ".") =>
    JSON.parse(await folder.sh(`cd ${path}; gel instance credentials --json`)).branch;
  const branches = async () =>
    (await folder.query("select sys::Database.name")).filter((name) => name.startsWith(folder.branch));
  if (server === "real")
    afterTest(async () => {
      for (const name of await branches())
        if (name !== folder.branch) await folder.onServer(`drop branch \`${name.replaceAll("'", "'\\''")}\` force`);
    });
  const watcher = await folder.migrating();
  await folder.query("insert User { name := 'a', email := 'b' }");
  const git = (script) => watcher.after(() => folder.sh(script));
  return { folder, watcher, git, branchIn, branches, feature: `${folder.branch}/f` };
}

describe.each(hasRealServer ? ["stand-in", "real"] : ["stand-in"])("on the %s server", (server) => {
  test("a switch copies the branch, runs the hooks once and restarts the service, and going back finds all as it was", async () => {
    const { folder, watcher, git, branchIn, feature } = await following(server, { rules: [API] });
    // Nothing asks, and no file changes.
    await folder.sh(`git switch -qc ${feature}`);
    await watcher.event("run.ready", { name: "api" }, 2);
    expect([await branchIn(), await folder.query("select User.email")]).toEqual([feature, ["b"]]);
    expect(folder.hooks()).toEqual([...LEAVING, "branch.switch.after", "schema.update.after"]);

    // It is no new copy any more.
    expect((await watcher.save(NO_EMAIL)).status).toBe("held");
    await folder.run("accept");
    expect((await git("git commit -qam drop; git switch -q trunk")).notices).toEqual([]);
    expect([(await verdict(folder)).status, await branchIn()]).toEqual([0, folder.branch]);
    expect([await folder.query("select User.email"), watcher.runs("api").length]).toEqual([["b"], 3]);
  });

  test("a loss on a new copy is not held, and a detached HEAD switches nothing", async () => {
    const { folder, git, branchIn, feature } = await following(server);
    await folder.sh(
      `git worktree add -qb ${feature} ../other; cd ../other; sed -i 's/; email: str//' dbschema/*.gel; git commit -qam drop`,
    );
    await folder.sh("git worktree remove ../other");
    expect([(await git(`git switch -q --detach ${feature}`)).reason, await branchIn()]).toEqual([
      "git-branch",
      folder.branch,
    ]);
    folder.hooks();
    expect(await git(`git switch -q ${feature}`)).toMatchObject({ status: "ok", losses: [{ count: 1 }] });
    expect(folder.hooks()).toEqual([...LEAVING, ...BEFORE, "branch.switch.after", ...AFTER]);
    await git("git switch -q trunk");
    expect(await folder.query("select User.email")).toEqual(["b"]);
  });

  test("a new work tree is linked on a branch of its own, which is pruned only when its git branch is gone", async () => {
    const { folder, branchIn, branches, feature } = await following(server, { rules: [API] });
    await folder.sh(`git worktree add -qb ${feature} ../tree`);
    const inTree = { cwd: folder.path("../tree") };
    const second = await watching(folder, ["--migrate"], inTree);
    expect([(await verdict(folder, ["wait"], inTree)).status, second.events("notice")]).toEqual([0, []]);
    expect([await branchIn("../tree"), await branchIn()]).toEqual([feature, folder.branch]);
    await second.stop();

    const prune = (...flags) => folder.run("branch", "prune", ...flags);
    expect((await prune()).stderr).toContain("Nothing to prune");
    await folder.sh(`git worktree remove ../tree; git branch -qD ${feature}`);
    expect(await prune()).toMatchObject({ status: 2, stderr: expect.stringContaining(`  ${feature}\n`) });
    expect(await prune("--non-interactive")).toMatchObject({
      status: 0,
      stderr: expect.stringContaining("branch.dump"),
    });
    expect(await branches()).toEqual([folder.branch]);
  });

  test("a branch's name stays text", async () => {
    const { folder, git, branchIn } = await following(server);
    const name = `${folder.branch}'$(touch,x);"é#%`;
    folder.write("../name", name);
    await git('git switch -qc "$(cat ../name)"');
    expect(await branchIn()).toBe(name);
    // The next copy is made of that one.
    await git(`git switch -qc ${folder.branch}=${"x".repeat(60)}`);
    expect([(await branchIn()).length, await folder.query("select User.name")]).toEqual([51, ["a"]]);
    await git("git switch -q trunk");
  });
});

test("a branch that cannot be made leaves the old one unmigrated, and going back ends the failure", async () => {
  const { folder, git, branchIn } = await following("stand-in");
  folder.gel.set("query-fails", "^create data branch");
  folder.write("../schema", "module default { type Other }");
  await git("git switch -qc feature; cp ../schema dbschema/default.gel; git commit -qam other");
  const { status, entry } = await verdict(folder);
  expect([status, entry("migrate").diagnostics[0].message]).toEqual([
    1,
    expect.stringContaining("would not make a branch"),
  ]);
  expect([await branchIn(), folder.gel.types()]).toEqual(["main", ["User"]]);
  await git("git switch -q trunk");
  expect((await verdict(folder)).status).toBe(0);
});

test("a before-hook that fails prevents the switch", async () => {
  const { folder, git, branchIn } = await following("stand-in", {
    scripts: { "branch.switch.before": "[ -e ../fine ]" },
  });
  await git("git switch -qc feature");
  expect([(await verdict(folder)).states.migrate, await branchIn()]).toEqual(["blocked", "main"]);
  folder.write("../fine");
  expect([(await folder.run("rerun")).status, await branchIn()]).toEqual([0, "feature"]);
});

test("the branch on which it first started is never taken by another, and one that it did not make is never pruned", async () => {
  const { folder, git, branchIn } = await following("stand-in");
  await folder.sh("gel query 'create empty branch mine'");
  await git("git switch -qc main");
  expect(await branchIn()).toMatch(/^main_\w{8}$/);
  await git("git switch -qc mine");
  expect([await branchIn(), await folder.query("select User.name")]).toEqual(["mine", []]);
  await git("git switch -q main; git branch -qD mine trunk");
  expect((await folder.run("branch", "prune")).stderr).toContain("Nothing to prune");
});

test("a variable that names the branch is not overruled, and the flag needs --migrate", async () => {
  const folder = await databaseProject("stand-in", USER);
  const watcher = await watching(folder, ["--migrate", "--follow-git"], { env: { GEL_BRANCH: "fixed" } });
  await watcher.event("notice", { code: "git-not-followed" });
  expect(await gelWatch(folder, ["--follow-git"])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("--migrate"),
  });
});

test("a record of format 1 is read as it was first written", async () => {
  const { folder, git, branchIn } = await following("stand-in");
  await folder.sh("gel query 'create empty branch stored'");
  const record = (await folder.sh("ls ../state/gel-watch/*/follow-git/*.json")).trim();
  folder.write(
    record,
    `{"version":1,"pairs":[{"git":"trunk","database":"main","made":false},{"git":"old","database":"stored","made":true}],"followed":{${JSON.stringify(folder.root)}:"trunk"}}`,
  );
  await git("git switch -qc old");
  expect(await branchIn()).toBe("stored");
});
