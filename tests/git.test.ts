import { describe, expect, test } from "bun:test";
import { manifest, project, verdict, watching } from "./support/command.ts";
import { tempFolder } from "./support/folder.ts";
import { bePatient } from "./support/until.ts";

bePatient();

/** Says what it saw: whether git was at work, the branch, and how many kinds of content the files had. */
const WITNESS = "ls .git | grep -E 'index.lock|rebase'; git branch --show-current; cat src/* | sort -u | wc -l";

/** `main` and `topic` differ in each of 2,000 files, and `topic` has three commits to replay. */
async function repository(script = WITNESS) {
  const folder = project({
    rules: [{ files: ["src/*"], script, "debounce-delay": 0 }],
    files: { ".gitignore": "marker\n" },
  });
  await folder.sh(`git init -qb main; git config gc.auto 0; mkdir src
    fill() { for n in $(seq 2000); do echo $1 >src/$n; done; git add .; git commit -qm $1; }
    fill base; git checkout -qb topic; fill one; fill two; fill three
    git checkout -q main; echo >other; git add .; git commit -qm other`);
  return folder;
}

test("a checkout of 2,000 files gives one run, and a rebase starts none while git is writing", async () => {
  const folder = await repository();
  const watcher = await watching(folder);
  await folder.sh("git checkout -q topic");
  await watcher.settled();
  expect(watcher.runs()).toMatchObject([{ pathCount: 2000 }]);
  expect(watcher.runs()[0].paths).toHaveLength(100);
  expect(watcher.events("run.waiting")[0]).toMatchObject({ name: "rule", reason: "git" });

  await folder.sh("git rebase -q main");
  await watcher.settled();
  expect(watcher.output()).toBe("topic\n1\ntopic\n1\n");
});

test.each([
  ["above the root", "git init -q .", ".git"],
  [
    "in a worktree",
    "git init -q ../main; cd ../main; git commit -qm a --allow-empty; git worktree add -q ../tree; cp ../tree/.git ../project",
    "../main/.git/worktrees/tree",
  ],
])("runs wait for the lock of a repository %s", async (_where, setUp, gitFolder) => {
  const folder = tempFolder({ "app/gel.toml": manifest({ rules: [{ files: ["f"] }] }) });
  await folder.sh(`${setUp}`);
  const watcher = await watching(folder, ["-C", "app"]);
  await folder.sh(`touch ${gitFolder}/index.lock app/f`);
  await watcher.event("run.waiting", { reason: "git" });
  expect(watcher.runs()).toEqual([]);
  await folder.sh(`rm ${gitFolder}/index.lock`);
  await watcher.finished();
});

test("a lock that is over 30 s old is reported once, and not waited for", async () => {
  const folder = project({});
  await folder.sh("git init -q; touch -d '1 minute ago' .git/index.lock");
  const watcher = await watching(folder);
  await watcher.caughtUp();
  await watcher.caughtUp();
  expect(watcher.events("notice")).toMatchObject([{ code: "git-lock-stale" }]);
});

test("a prompt that runs git status all the time, beside steady writes, starves no rule", async () => {
  const folder = project({ rules: [{ files: ["f"] }] });
  await folder.sh("git init -q");
  const watcher = await watching(folder);
  await watcher.waitFor(async () => {
    await folder.sh("echo >>f; git status; sleep 0.05");
    return watcher.runs().length > 0;
  });
  expect(watcher.events("run.waiting")).toMatchObject([{ reason: "git" }]);
});

test.each([
  ["a nested repository", "git init -q lib", "lib/.git"],
  [
    "a submodule",
    "git init -q ../lib; git -C ../lib commit -qm a --allow-empty; git -c protocol.file.allow=always submodule -q add ../lib",
    ".git/modules/lib",
  ],
])("the lock of %s holds the rules whose globs reach it, and no other", async (_what, setUp, gitFolder) => {
  const folder = project({ rules: [{ files: ["**/*.q"] }, { name: "beside", files: ["app/*.q"] }] });
  await folder.sh(`git init -q; ${setUp}`);
  const watcher = await watching(folder);
  await folder.sh(`mkdir app; touch ${gitFolder}/index.lock lib/a.q app/a.q`);
  await Promise.all([watcher.finished(1, "beside"), watcher.event("run.waiting", { name: "rule" })]);
  expect([watcher.runs(), watcher.events("run.waiting", { name: "rule" })]).toMatchObject([[], [{ reason: "git" }]]);
  await folder.sh(`rm ${gitFolder}/index.lock`);
  await watcher.finished();
});

test("during a conflict, a prompt that runs git status all the time starves no rule", async () => {
  const folder = project({ rules: [{ files: ["f"] }], files: { f: "0" } });
  await folder.sh(`git init -qb main; git add .; git commit -qm 0; git checkout -qb side; echo 1 >f; git commit -qam 1
    git checkout -q main; echo 2 >f; git commit -qam 2; ! git merge side`);
  const watcher = await watching(folder);
  folder.write("f");
  await watcher.waitFor(async () => (await folder.sh("git status; sleep 0.05")) && watcher.runs().length > 0);
});

describe("with the gitignore setting", () => {
  const create = (files, globs = ["**/*.q"]) =>
    project({ rules: [{ files: globs }], settings: { gitignore: true }, files });

  /** Writes each of the files, and returns those that got a run. */
  async function runFor(folder, watcher, paths) {
    const before = watcher.runs().length;
    for (const path of paths) folder.write(path);
    await verdict(folder);
    return watcher
      .runs()
      .slice(before)
      .flatMap((run) => run.paths)
      .sort();
  }

  test("a tracked file is watched whatever the patterns say, and the user's global file counts", async () => {
    const folder = create({ ".gitignore": "local*\n", "locale.q": "", "../.config/git/ignore": "scratch.q\n" });
    await folder.sh("git init -q; git add -f locale.q");
    expect(await runFor(folder, await watching(folder), ["locale.q", "local.q", "scratch.q"])).toEqual(["locale.q"]);
  });

  test("a nested repository has its own ignores, and not those around it", async () => {
    const folder = create({ ".gitignore": "a.q\n", "lib/.gitignore": "b.q\n" });
    await folder.sh("git init -q; git init -q lib");
    expect(await runFor(folder, await watching(folder), ["a.q", "b.q", "lib/a.q", "lib/b.q"])).toEqual([
      "b.q",
      "lib/a.q",
    ]);
  });

  test.each([
    ["by git init in a watched folder", "git init -q lib"],
    ["by a clone", "rmdir lib; git clone -q ../lib"],
    ["as a submodule", "rmdir lib; git -c protocol.file.allow=always submodule -q add ../lib"],
  ])("a repository that is made %s has its own ignores from then on", async (_how, make) => {
    const folder = create({ ".gitignore": "a.q\n" });
    await folder.sh("git init -q; mkdir lib; git init -q ../lib; git -C ../lib commit -qm a --allow-empty");
    const watcher = await watching(folder);
    await folder.sh(make);
    expect(await runFor(folder, watcher, ["a.q", "lib/a.q"])).toEqual(["lib/a.q"]);
    await folder.sh("rm -rf lib/.git");
    expect(await runFor(folder, watcher, ["lib/a.q", "lib/b.q"])).toEqual(["lib/b.q"]);
  });

  test.each([".", ".."])("a repository that is made in %p after the start says what is tracked", async (top) => {
    const folder = create({ ".gitignore": "gen\n", "gen/a.q": "" });
    const watcher = await watching(folder);
    await folder.sh(`git init -q ${top}; git add -f gen`);
    expect(await runFor(folder, watcher, ["gen/a.q", "gen/b.q"])).toEqual(["gen/a.q"]);
  });

  test("a repository that was only half made when it was found is asked again", async () => {
    const folder = create({ "lib/.gitignore": "a.q\n", "lib/a.q": "" });
    await folder.sh("git init -q; mkdir lib/.git");
    const watcher = await watching(folder);
    await verdict(folder);
    await folder.sh("git init -q lib; git -C lib add -f a.q");
    expect(await runFor(folder, watcher, ["lib/a.q"])).toEqual(["lib/a.q"]);
  });

  test.each([
    ["git rm of a file that was added by force", "gen\n", "git rm -q gen/a.q"],
    ["a removal together with a pattern for it", "", "git rm -qr gen; echo gen >.gitignore"],
  ])("%s gets its run, though git ignores that path from then on", async (_what, patterns, remove) => {
    const folder = create({ ".gitignore": patterns, "gen/a.q": "" });
    await folder.sh("git init -q; git add -f gen; git commit -qm a");
    const watcher = await watching(folder);
    await folder.sh(remove);
    await verdict(folder);
    expect(watcher.runs()).toMatchObject([{ paths: ["gen/a.q"] }]);
  });

  test("git rm gets its run even if the new ignores are read before the next poll", async () => {
    const folder = create({ ".gitignore": "gen\n", "gen/a.q": "" });
    await folder.sh("git init -q; git add -f gen; git commit -qm a");
    const watcher = await watching(folder, ["--poll", "1h"]);
    await folder.sh("git rm -q gen/a.q");
    expect(await watcher.started()).toMatchObject({ paths: ["gen/a.q"] });
  });

  test("info/exclude counts in a repository that is marked as bare", async () => {
    const folder = create();
    await folder.sh("git init -q; git config core.bare true; echo a.q >.git/info/exclude");
    expect(await runFor(folder, await watching(folder), ["a.q", "b.q"])).toEqual(["b.q"]);
  });

  test("a worktree has the info/exclude of its main repository", async () => {
    const folder = create();
    await folder.sh(`git init -q ../main; cd ../main; git commit -qm a --allow-empty; echo a.q >.git/info/exclude
      git worktree add -q ../tree; cp ../tree/.git ../project`);
    expect(await runFor(folder, await watching(folder), ["a.q", "b.q"])).toEqual(["b.q"]);
  });

  test.each(["../.gitignore", "../.git/info/exclude", "../.config/git/ignore"])(
    "an edit of %s takes effect",
    async (file) => {
      const folder = create();
      await folder.sh("git init -q ..");
      folder.write(file, "a.q\n");
      const watcher = await watching(folder);
      expect(await runFor(folder, watcher, ["a.q"])).toEqual([]);
      folder.write(file, "b.q\n");
      await verdict(folder);
      expect(await runFor(folder, watcher, ["a.q", "b.q"])).toEqual(["a.q"]);
    },
  );

  test("a glob that names what git ignores is told of at the start", async () => {
    const watcher = await watching(create({ ".gitignore": ".env\n", ".env": "", "a.q": "" }, ["*.q", ".env"]));
    expect((await watcher.event("notice", { code: "rule-idle" })).message).toContain('".env" can never match');
  });
});
