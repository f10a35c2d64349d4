import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { cleanUp } from "../../../tests/support/cleanup.ts";
import { tempFolder } from "../../../tests/support/folder.ts";
import { holds } from "../../../tests/support/property.ts";
import { bePatient } from "../../../tests/support/until.ts";
import { Gitignore, ignoredPart } from "./gitignore.ts";

bePatient();

const NAMES = ["x.q", "X.Q", "y1", "#z", "s p", "[b]"];
const FILES = ["", "a/", "a/b/", "a/b/a/", "b/"].flatMap((folder) => NAMES.map((name) => folder + name));
/** None ends in `**` after a letter: there, some versions of git cross folders, against their own manual. */
const PARTS = [
  ...["a", "b", "A", "*", "**", "*.q", "x.?", "[a-b]", "[!a]", "[^a]", "y[[:digit:]]"],
  ...["\\#z", "s\\ p", "s p  ", "\\[b\\]", "x.q", "**.q"],
];

const pattern = fc
  .tuple(
    fc.constantFrom("", "", "!"),
    fc.constantFrom("", "", "/"),
    fc.array(fc.constantFrom(...PARTS), { minLength: 1, maxLength: 3 }),
    fc.constantFrom("", "", "/"),
  )
  .map(([not, anchor, parts, end]) => `${not}${anchor}${parts.join("/")}${end}`);
const ignoreFile = fc.array(pattern, { maxLength: 3 }).map((lines) => `${lines.join("\n")}\n`);

test("whatever the ignore files, the settings and the index hold, a file is ignored exactly if git ignores it", () =>
  holds(
    fc.property(
      fc.record(
        Object.fromEntries(
          [".gitignore", "a/.gitignore", "a/b/.gitignore", "../exclude", "../global"].map((file) => [file, ignoreFile]),
        ),
      ),
      fc.boolean(),
      fc.constantFrom(...FILES),
      async (ignoreFiles, ignoreCase, tracked) => {
        const folder = tempFolder({ ...Object.fromEntries(FILES.map((file) => [file, ""])), ...ignoreFiles });
        const untracked =
          await folder.sh(`git init -q; mv ../exclude .git/info; git --literal-pathspecs add -f '${tracked}'
          git config core.excludesFile '${folder.outside}/global'; git config core.ignoreCase ${ignoreCase}
          git ls-files -z --cached --others --exclude-standard`);
        const { atRoot } = new Gitignore(folder.root);
        // With letter case off, git takes a file for the tracked one that differs only in case.
        const compared = FILES.filter((file) => file === tracked || file.toLowerCase() !== tracked.toLowerCase());
        expect(compared.filter((file) => !ignoredPart(atRoot, file))).toEqual(
          compared.filter((file) => untracked.split("\0").includes(file)),
        );
        await cleanUp();
      },
    ),
    40,
  ));
