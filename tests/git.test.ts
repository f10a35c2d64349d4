import { expect, test } from "bun:test";
import { manifest, project, watching } from "./support/command.ts";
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
