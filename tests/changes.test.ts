import { describe, expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { project, watching } from "./support/command.ts";
import { testWith } from "./support/needs.ts";
import { bePatient } from "./support/until.ts";

bePatient();

const QUERY = "queries/user.edgeql";

/** Does each step, and expects one more run after each. */
async function expectOneRunEach(folder, watcher, steps) {
  for (const step of steps) {
    const before = watcher.runs().length;
    await folder.sh(step);
    await watcher.finished(before + 1);
    await watcher.settled();
    expect([step, watcher.runs().length]).toEqual([step, before + 1]);
  }
}

describe("a save by rename gives one run, three times over", () => {
  const vim = (copy) =>
    `vim -u NONE -i NONE -es -c 'set nocp writebackup nofsync backupskip= backupcopy=${copy}' -c 'normal Ax' -c wq ${QUERY}`;
  const saves = {
    vim: vim("no"),
    "vim, in place": vim("yes"),
    "sed -i": `sed -i s/1/11/ ${QUERY}`,
    JetBrains: `f=${QUERY}; date +%N >$f"___jb_tmp___"; mv $f $f"___jb_old___"; mv $f"___jb_tmp___" $f; rm $f"___jb_old___"`,
  };
  for (const [editor, save] of Object.entries(saves)) {
    testWith(editor.startsWith("vim") ? "vim" : "sh")(editor, async () => {
      const rules = [{ files: [QUERY] }, { name: "wide", files: ["queries/*"] }];
      const folder = project({ rules, files: { [QUERY]: "select 1\n" } });
      const watcher = await watching(folder);
      await expectOneRunEach(folder, watcher, [save, save, save]);
      expect(watcher.runs("wide").map(({ paths }) => paths)).toEqual([[QUERY], [QUERY], [QUERY]]);
    });
  }
});

test("files and folders that come, go and come back give one run each", async () => {
  const folder = project({ rules: [{ files: ["queries/**/*.edgeql"] }] });
  const watcher = await watching(folder);
  await expectOneRunEach(folder, watcher, [
    "mkdir -p queries/a/b/c; echo 1 >queries/a/b/c/new.edgeql",
    "echo 2 >>queries/a/b/c/new.edgeql",
    "rm -r queries; mkdir -p queries/a; echo 3 >queries/a/again.edgeql",
    "echo 4 >queries/a/again.edgeql",
    "touch queries/a/again.edgeql",
    "mv queries/a ../away",
    "mv ../away queries/back",
  ]);
  expect(
    watcher
      .runs()
      .slice(-2)
      .map(({ paths }) => paths),
  ).toEqual([["queries/a/again.edgeql"], ["queries/back/again.edgeql"]]);
});

test("chmod, a read, editors' scratch files and other files give no run", async () => {
  const folder = project({ rules: [{ files: ["queries/*"] }], files: { [QUERY]: "select 1" } });
  const watcher = await watching(folder);
  await folder.sh(`chmod +x ${QUERY}; chmod -R go-rwx queries; cat ${QUERY}; touch other.edgeql; mkdir queries/empty`);
  await folder.sh(
    "cd queries; ln -s user@host.1234 .#default.gel; touch .user.edgeql.swp user.edgeql~ '#user.edgeql#'",
  );
  await watcher.settled();
  await folder.sh(`chmod +x ${QUERY}`);
  await watcher.settled();
  expect(watcher.runs()).toEqual([]);
});

test("a file that is truncated and then written gives one run, which reads all of it", async () => {
  const folder = project({
    rules: [{ files: [QUERY], script: `cat ${QUERY}`, "debounce-delay": 150 }],
    files: { [QUERY]: "old" },
  });
  const watcher = await watching(folder);
  await expectOneRunEach(folder, watcher, [`exec 3>${QUERY}; sleep 0.02; echo whole >&3`]);
  expect(watcher.output()).toBe("whole\n");
});

test("brackets in the root, a Japanese folder and a decomposed accent all match", async () => {
  const files = ["app/(group)/クエリ/*.edgeql", "caf\u00e9/*"];
  const folder = project({ rules: [{ files }], folderName: "my app (v2) [x]" });
  const watcher = await watching(folder);
  await expectOneRunEach(folder, watcher, [
    "mkdir -p 'app/(group)/クエリ'; touch 'app/(group)/クエリ/一.edgeql'",
    "mkdir cafe\u0301; touch cafe\u0301/menu",
  ]);
});

test("no watch is spent on a folder that no glob reaches", async () => {
  const rules = [{ files: ["queries/*.edgeql"] }, { name: "deep", files: ["src/**/*.ts"], ignore: ["src/generated"] }];
  const folder = project({ rules });
  await folder.sh("mkdir -p queries/sub build/a node_modules/a src/node_modules/a src/generated/a src/lib");
  const { ready } = await watching(folder);
  const info = `/proc/${ready.pid}/fdinfo`;
  const watches = readdirSync(info).flatMap(
    (fd) =>
      Bun.spawnSync(["grep", "^inotify", `${info}/${fd}`])
        .stdout.toString()
        .match(/ino:\w+/g) ?? [],
  );
  const inodes = await folder.sh("for d in . queries src src/lib; do printf 'ino:%x\\n' $(stat -c %i $d); done");
  expect(watches.sort()).toEqual(inodes.trim().split("\n").sort());
});

test("ignore and gitignore leave files out, and an edit of .gitignore takes effect", async () => {
  const folder = project({
    rules: [{ files: ["src"], ignore: ["**/*.md"] }],
    settings: { gitignore: true, ignore: ["src/vendor"] },
    files: { ".gitignore": "*.log\n", "src/.gitignore": "out/\n!keep.log\n" },
  });
  const watcher = await watching(folder);
  await folder.sh("cd src; mkdir out vendor; touch a.md a.log out/a vendor/a keep.log");
  await watcher.settled();
  expect(watcher.runs().map(({ paths }) => paths)).toEqual([["src/keep.log"]]);

  folder.write(".gitignore", "");
  await watcher.settled();
  await expectOneRunEach(folder, watcher, ["touch src/a.log"]);
  expect(watcher.runs()).toHaveLength(2);
});

test("the logfile triggers nothing, even where every file matches", async () => {
  const folder = project({
    rules: [{ files: ["**", "!marker"], script: "printf '\\033[31mred\\033[0m\\n'" }],
    settings: { logfile: "logs/watch.log" },
  });
  await folder.sh("mkdir logs; ln -s logs latest");
  const watcher = await watching(folder);
  await expectOneRunEach(folder, watcher, ["touch file"]);
  const log = readFileSync(folder.path("logs/watch.log"), "utf8");
  expect(log).toMatch(/^\d{4}-\d\d-\d\dT[\d:.]+Z rule +│ red$/m);
  expect(log).not.toContain("\x1b");
});

test("--poll sees a change that sends no event", async () => {
  const folder = project({ rules: [{ files: [QUERY] }], files: { [QUERY]: "1" } });
  // A write through a hard link in another folder tells the watched folder nothing, as on a Docker or network mount.
  await folder.sh(`ln ${QUERY} ../elsewhere`);
  const watcher = await watching(folder, ["--poll", "20ms"]);
  await expectOneRunEach(folder, watcher, ["echo 2 >>../elsewhere"]);
});

test("a rule that matches no file is told of at the start, and one that does is not", async () => {
  const folder = project({
    rules: [{ files: ["querys/*"] }, { name: "good", files: ["queries/*"] }],
    files: { "queries/a": "" },
  });
  const watcher = await watching(folder);
  await watcher.caughtUp();
  expect(watcher.events("notice", { code: "rule-idle" })).toMatchObject([
    { message: expect.stringMatching(/^rule matches no file/) },
  ]);
});

test("a rule that matches no file is told of only once the rules that may write its files have run", async () => {
  const folder = project({
    rules: [
      { name: "generate", files: ["a.q"], script: "touch a.ts", "run-on-start": true },
      { name: "build", files: ["a.ts"], script: "touch a.js", after: ["generate"] },
      { name: "fed", files: ["a.js"], after: ["build"] },
      { name: "misspelt", files: ["a.sj"], after: ["build"] },
    ],
    files: { "a.q": "" },
  });
  const watcher = await watching(folder);
  await watcher.finished(1, "fed");
  expect(watcher.events("notice", { code: "rule-idle" })).toMatchObject([
    { message: expect.stringMatching(/^misspelt matches no file/) },
  ]);
});

test("a symlink that leads out of the project is told of", async () => {
  const folder = project({ rules: [{ files: ["q/*"] }], files: { "q/own": "", "../shared/a": "" } });
  await folder.sh("ln -s ../../shared/a q/a");
  expect((await (await watching(folder)).event("notice", { code: "link-outside" })).message).toContain("q/a");
});
