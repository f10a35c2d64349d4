import { existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { afterTest } from "./cleanup.ts";

/** A real folder that lasts for one test. `outside` is a place beside it. */
export function tempFolder(files = {}, name = "project") {
  const outside = realpathSync(mkdtempSync(join(tmpdir(), "gel-watch-test-")));
  afterTest(() => rmSync(outside, { recursive: true, force: true }));
  const root = join(outside, name);
  mkdirSync(root);
  const path = (file) => join(root, file);
  const folder = {
    root,
    outside,
    path,
    /** Nothing of the user's own: no colour settings, no git configuration, no state. */
    env: {
      PATH: [join(outside, "bin"), ...bunFolder(), ...withoutRealGel()].join(":"),
      HOME: outside,
      XDG_STATE_HOME: join(outside, "state"),
      LANG: "C.UTF-8",
      GIT_CONFIG_NOSYSTEM: "1",
      GIT_AUTHOR_NAME: "test",
      GIT_AUTHOR_EMAIL: "test@example.com",
      GIT_COMMITTER_NAME: "test",
      GIT_COMMITTER_EMAIL: "test@example.com",
    },
    write(file, content = `${Math.random()}\n`, options = {}) {
      mkdirSync(dirname(path(file)), { recursive: true });
      writeFileSync(path(file), content, options);
    },
    read: (file) => (existsSync(path(file)) ? readFileSync(path(file), "utf8") : ""),
    lines: (file) => folder.read(file).split("\n").filter(Boolean),
    /** Runs a shell command in the folder, and returns its output. It must succeed. */
    async sh(script) {
      const child = Bun.spawn(["/bin/sh", "-ec", script], { cwd: root, env: folder.env, stderr: "pipe" });
      const [out, err, status] = await Promise.all([child.stdout.text(), child.stderr.text(), child.exited]);
      if (status !== 0) throw new Error(`${script} exited with ${status}: ${err}`);
      return out;
    },
    /** Lets one script that has reached `GATE` go on. */
    openGate: () => writeFile(join(outside, "gate"), "\n"),
  };
  Bun.spawnSync(["mkfifo", join(outside, "gate")]);
  for (const [file, content] of Object.entries(files)) folder.write(file, content);
  return folder;
}

/** In a script: waits for `openGate`. It is how a test has a slow script without waiting on time. */
export const GATE = "cat ../gate >/dev/null";

/** So that `bun` in a script's first line is the one that runs the tests. */
function bunFolder() {
  return basename(process.execPath) === "bun" ? [dirname(process.execPath)] : [];
}

function withoutRealGel() {
  return process.env.PATH.split(":").filter((folder) => !existsSync(join(folder, "gel")));
}
