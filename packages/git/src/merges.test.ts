import { expect, test } from "bun:test";
import { tempFolder } from "../../../tests/support/folder.ts";
import { theirWord } from "./merges.ts";

const add = (word) => `echo ${word} >m/${word}; git add .; git commit -qm ${word}`;
const MERGE = "git merge -q --no-edit other";
const remote = (branch) => `git update-ref refs/remotes/origin/main ${branch}`;

test.each([
  ["a merge", MERGE, "theirs"],
  ["a merge, and a commit after it", `${MERGE}; ${add("later")}`, "theirs"],
  ["a merge that is not committed", "git merge -q --no-commit other", "theirs"],
  ["a merge into what the remote has", `${remote("main")}; ${MERGE}`, "ours"],
  ["a merge that has been pushed", `${MERGE}; ${remote("main")}`, "theirs"],
  ["a rebase", "git rebase -q other", "theirs"],
  ["a pull under a file that is not committed", "git reset -q HEAD~; git merge -q other", "theirs"],
  [
    "one commit that adds both",
    "git reset -q HEAD~; git checkout -q other m; git add .; git commit -qm both",
    undefined,
  ],
])("after %s, others have the right one", async (_what, script, word) => {
  const folder = tempFolder({ "m/first": "" });
  await folder.sh(`git init -qb main; ${add("first")}; git switch -qc other; ${add("theirs")}; git switch -q main`);
  await folder.sh(`${add("ours")}; ${script}`);
  expect(theirWord(folder.root, "m", ["ours", "theirs"])?.word).toBe(word);
});
