import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { madeOnce } from "../support/build.ts";
import { afterTest } from "../support/cleanup.ts";
import { tempFolder } from "../support/folder.ts";
import { foreignBun } from "./foreign-bun.ts";

/** The functions that Bun imports and Wine 8 lacks, each with one that can stand in for it. */
const STAND_INS = { DiscardVirtualMemory: "VirtualUnlock", ReadConsoleInputExW: "ReadConsoleInputW" };

/** Copies a build of Bun, or an executable made from one, with those imports renamed. */
export function copyForWine(from, to) {
  const bytes = readFileSync(from);
  for (const [missing, other] of Object.entries(STAND_INS)) {
    bytes.write(other.padEnd(missing.length, "\0"), bytes.indexOf(`${missing}\0`), "latin1");
  }
  writeFileSync(to, bytes, { mode: 0o755 });
}

/** The folder of Bun's npm package for Windows. */
export function bunForWine() {
  return madeOnce("Bun for Wine", async (folder) => {
    cpSync(await foreignBun("windows-x64"), folder, { recursive: true });
    copyForWine(join(folder, "bin/bun.exe"), join(folder, "bin/bun.exe"));
    return folder;
  });
}

/** The folder of Node.js for Windows, with npm. */
export function nodeForWine() {
  return madeOnce("Node.js for Wine", async (folder) => {
    const from = ["--override-channels", "--channel", "conda-forge", "--platform", "win-64"];
    await Bun.$`micromamba create --yes --no-deps ${from} --prefix ${folder}/node nodejs=22`.quiet();
    return join(folder, "node");
  });
}

/** Wine's own files. Drive Z:, which is this machine's root, is taken away: with it, Windows would have a /dev/null. */
function winePrefix() {
  return madeOnce("Wine", async (prefix) => {
    const env = { ...process.env, WINEPREFIX: prefix, WINEDEBUG: "-all" };
    await Bun.$`sh -c 'wine winecfg -v win10 && wineserver --wait' && rm dosdevices/z:`.cwd(prefix).env(env).quiet();
    // Wine 8 lacks this library too. Another one has its only function that Bun needs.
    writeFileSync(join(prefix, "random.def"), "EXPORTS\nProcessPrng=advapi32.SystemFunction036\n");
    const library = "drive_c/windows/system32/bcryptprimitives.dll";
    await Bun.$`x86_64-w64-mingw32-gcc -shared -nostdlib -Wl,-e,0 random.def -o ${library}`.cwd(prefix).quiet();
    return prefix;
  });
}

/**
 * A project at `D:\my project`, with `D:\bin` on PATH. `onWindows` gives the command that runs its arguments there. Wine
 * cannot hand a pipe of Linux to Node.js, so their output goes through a file.
 */
export async function windowsFolder(files) {
  const folder = tempFolder(files, "my project");
  const prefix = await winePrefix();
  Object.assign(folder.env, {
    WINEPREFIX: prefix,
    WINEDEBUG: "-all",
    WINEPATH: "D:\\bin",
    XDG_STATE_HOME: "D:\\state",
  });
  await folder.sh(`mkdir ../bin; ln -sfn ${folder.outside} ${prefix}/dosdevices/d:`);
  // This ends the processes of this prefix alone.
  afterTest(() => folder.sh("wineserver --kill || true; wineserver --wait"));
  const relay = `out=$(mktemp -p ..); wine "$@" </dev/null >>"$out" 2>>"$out.errors" & wine=$!
    tail -s 0.05 -n +1 -f --pid=$wine "$out" & wait $wine; status=$?; wait; cat "$out.errors" >&2; exit $status`;
  return Object.assign(folder, { onWindows: (...args) => ["sh", "-c", relay, "sh", ...args] });
}
