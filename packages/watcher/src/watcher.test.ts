import { describe, expect, test } from "bun:test";
import {
  appendFileSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import * as fc from "fast-check";
import { cleanUp } from "../../../tests/support/cleanup.ts";
import { tempFolder } from "../../../tests/support/folder.ts";
import { fsEvents } from "../../../tests/support/fs-events.ts";
import { holds } from "../../../tests/support/property.ts";
import { bePatient, until } from "../../../tests/support/until.ts";
import { scopeOf, watch } from "../../../tests/support/watcher.ts";
import { listFiles } from "./list.ts";
import { nativeBackend } from "./native.ts";
import { recursiveBackend } from "./recursive.ts";

bePatient();

/** `fs.watch` for the first folder only, as when the system's watches run out. */
function exhausted() {
  let root = "";
  return {
    watch(folder, listener) {
      root ||= folder;
      if (folder === root) return nativeBackend.watch(folder, listener);
      throw Object.assign(new Error("no space"), { code: "ENOSPC" });
    },
  };
}

const BACKENDS = {
  "fs.watch": () => ({}),
  "one recursive watch": ({ root }) => ({ backend: recursiveBackend(root) }),
  "one recursive watch, on a model of FSEvents": ({ root }) => ({ backend: recursiveBackend(root, fsEvents().watch) }),
  polling: () => ({ pollMs: 5 }),
  "out of watches": () => ({ backend: exhausted() }),
};

describe.each(Object.keys(BACKENDS))("%s", (backend) => {
  /** Each step is a shell command and the paths that it must report, no more and no fewer. */
  const scenario = (name, setUp, ...steps) =>
    test(name, async () => {
      const folder = tempFolder();
      await folder.sh(`mkdir d; echo one >d/a.q; ${setUp}`);
      const it = await watch(folder, BACKENDS[backend](folder));
      for (const [command, ...paths] of steps) {
        await folder.sh(command);
        expect([command, await it.take()]).toEqual([command, paths]);
      }
    });

  scenario(
    "writes, touches, renames and removals",
    "",
    ["echo 2 >>d/a.q", "d/a.q"],
    ["touch -d 2001-01-01 d/a.q", "d/a.q"],
    ["mv d/a.q d/b.q", "d/a.q", "d/b.q"],
    ["rm d/b.q", "d/b.q"],
  );
  scenario(
    "reads, modes and what is out of scope",
    "",
    ["cat d/a.q; chmod 600 d/a.q; chmod 700 d; touch d"],
    ["mkdir skip; touch skip/a.q d/a.txt"],
  );
  scenario("new bytes under the old size and time", "echo two >../b; touch -d 2001-01-01 ../b d/a.q", [
    "cp -p ../b d/a.q",
    "d/a.q",
  ]);
  scenario(
    "a folder made again",
    "",
    ["rm -r d; mkdir d; echo 2 >d/b.q", "d/a.q", "d/b.q"],
    ["echo 3 >>d/b.q", "d/b.q"],
  );
  scenario(
    "a folder moved about",
    "",
    ["mv d e", "d/a.q", "e/a.q"],
    ["echo 2 >>e/a.q", "e/a.q"],
    ["mv e ../e", "e/a.q"],
    ["echo 3 >>../e/a.q"],
  );
  scenario("a folder swapped for an older one", "mkdir -p ../old/s; touch ../old/a.q ../old/s/b.q", [
    "mv d ../d; mv ../old d",
    "d/a.q",
    "d/s/b.q",
  ]);
  scenario("a file that becomes a folder", "", ["rm d/a.q; mkdir d/a.q; touch d/a.q/b.q", "d/a.q", "d/a.q/b.q"]);
  scenario(
    "links that stay inside",
    "mkdir -p skip/x skip/y; echo 1 >skip/t; touch skip/x/b.q skip/y/c.q; ln -s ../skip/t d/l.q; ln -s skip/x e",
    ["echo 2 >>skip/t", "d/l.q"],
    ["sed -i s/1/3/ skip/t", "d/l.q"],
    ["echo 2 >>skip/x/b.q", "e/b.q"],
    ["ln -s skip/y ../new; mv -T ../new e", "e/b.q", "e/c.q"],
    ["rm -r skip/y", "e/c.q"],
    ["mkdir skip/y; touch skip/y/n.q", "e/n.q"],
  );
  scenario(
    "links that cycle, dangle or leave",
    "ln -s .. d/up; ln -s self.q d/self.q; ln -s ../skip/later d/dangling.q; mkdir ../out; ln -s ../out out",
    ["echo 2 >>d/a.q; touch ../out/x.q", "d/a.q"],
    ["mkdir skip; echo 1 >skip/later", "d/dangling.q"],
  );
  scenario("a named pipe is no file", "", ["mkfifo d/p.q"], ["rm d/p.q; echo >d/p.q", "d/p.q"]);
  scenario(
    "names that are not UTF-8",
    "",
    ["mkdir $(printf 'x\\377'); echo 1 >$(printf 'x\\377/\\376.q')", "x\udcff/\udcfe.q"],
    ["echo 2 >>$(printf 'x\\377/\\376.q')", "x\udcff/\udcfe.q"],
  );

  test("catching up reports every write before it, in new and moved folders too", async () => {
    const folder = tempFolder({ "a.q": "" });
    const it = await watch(folder, BACKENDS[backend](folder));
    for (let round = 0; round < 30; round++) {
      const paths = ["a.q", `d${round}/deep/b.q`];
      for (const path of paths) folder.write(path, `${round % 10}`);
      await it.watcher.flushChanges();
      expect(it.changes.splice(0).map(({ path }) => path)).toEqual(expect.arrayContaining(paths));
    }
  });

  test.each(["rm -r ../project", "mv ../project ../moved"])("%s is told of once", async (command) => {
    const folder = tempFolder({ "a.q": "" });
    const it = await watch(folder, BACKENDS[backend](folder));
    await folder.sh(command);
    await until(() => it.troubles.length > 0);
    await it.watcher.flushChanges();
    expect(it.troubles).toEqual(["root-removed"]);
  });

  test("after any writes, renames, removals and folder moves, every path that differs was reported", async () => {
    const place = fc.array(fc.constantFrom("a", "b", "skip"), { maxLength: 2 });
    const file = fc.tuple(place, fc.constantFrom("x.q", "y.q", "z.txt")).map(([at, name]) => [...at, name].join("/"));
    const dir = place.filter((at) => at.length > 0).map((at) => at.join("/"));
    const step = fc.oneof(
      { weight: 3, arbitrary: fc.tuple(fc.constantFrom("write", "append"), file) },
      fc.tuple(fc.constant("remove"), fc.oneof(file, dir)),
      fc.tuple(fc.constant("move"), file, file),
      fc.tuple(fc.constant("move"), dir, dir),
      fc.tuple(fc.constant("pause"), fc.constantFrom(0, 1, 3)),
    );
    const property = fc.property(
      fc.array(fc.array(step, { maxLength: 15, size: "max" }), { minLength: 3, maxLength: 3 }),
      async (rounds) => {
        const folder = tempFolder({ "a/x.q": "", "b/a/y.q": "" });
        const it = await watch(folder, BACKENDS[backend](folder));
        for (const steps of rounds) {
          const before = contents(folder);
          for (const [action, ...args] of steps) await perform(folder, action, ...args);
          const after = contents(folder);
          const differing = Object.keys({ ...before, ...after }).filter((path) => before[path] !== after[path]);
          expect(await it.take()).toEqual(expect.arrayContaining(differing));
        }
        await cleanUp();
      },
    );
    await holds(property, backend.includes("FSEvents") ? 10 : 25);
  });
});

function contents(folder) {
  const paths = readdirSync(folder.root, { recursive: true }).filter(
    (path) => /\.q$/.test(path) && !/skip|last/.test(path),
  );
  return Object.fromEntries(
    paths
      .filter((path) => lstatSync(folder.path(path)).isFile())
      .map((path) => [path, readFileSync(folder.path(path), "utf8")]),
  );
}

async function perform({ path }, action, from, to) {
  if (action === "pause") return Bun.sleep(from);
  try {
    if (action === "remove") return rmSync(path(from), { recursive: true });
    mkdirSync(dirname(path(to ?? from)), { recursive: true });
    if (action === "move") renameSync(path(from), path(to));
    else (action === "write" ? writeFileSync : appendFileSync)(path(from), Math.random().toFixed(6));
  } catch (error) {
    // A random step may name what is not there, or move a folder into itself.
    if (!["ENOENT", "EINVAL", "ENOTEMPTY"].includes(error.code)) throw error;
  }
}

test("when watches run out it says so once, and polls the rest unasked", async () => {
  const folder = tempFolder({ "a/x.q": "", "b/x.q": "" });
  const it = await watch(folder, { backend: exhausted() });
  folder.write("b/x.q");
  await until(() => it.changes.length > 0);
  expect([it.changes[0].path, it.troubles]).toEqual(["b/x.q", ["watch-limit"]]);
});

test("folders that all link to each other are listed in bounded number", async () => {
  const folder = tempFolder();
  await folder.sh(
    "for a in $(seq 10); do mkdir $a; touch $a/x.q; for b in $(seq 10); do ln -s ../$b $a/to$b; done; done",
  );
  const paths = listFiles(folder.root, scopeOf(/\.q$/));
  expect([paths.includes("10/to9/x.q"), paths.length]).toEqual([true, 10 * (1 + 9 + 64)]);
});
