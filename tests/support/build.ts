import { chmodSync, cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

export const CHECKOUT = join(import.meta.dir, "../..");
const LAUNCHER = "apps/cli/bin/gel-watch.js";

let folder = "";

function buildInto(out) {
  const { success, stderr } = Bun.spawnSync([process.execPath, join(CHECKOUT, "scripts/build.ts"), out]);
  if (!success) throw new Error(`the build failed: ${stderr}`);
  for (const path of [
    dirname(LAUNCHER),
    "apps/cli/package.json",
    "packages/runner/given-environment.js",
    "packages/runner/package.json",
  ]) {
    cpSync(join(CHECKOUT, path), join(out, path), { recursive: true });
  }
  chmodSync(out, 0o755);
  return out;
}

if (import.meta.main) buildInto(process.argv[2]);

/** The path of the bundled command, which is built once for a whole test run. A run in several processes names it in `TEST_BUILD`. */
export function builtCommand() {
  if (process.env.TEST_BUILD) return join(process.env.TEST_BUILD, LAUNCHER);
  folder ||= buildInto(mkdtempSync(join(tmpdir(), "gel-watch-build-")));
  return join(folder, LAUNCHER);
}

const shared = new Map();

/** What `make` returns for a new folder. It is called once for a whole test run, and the folder lasts as long. */
export function madeOnce(name, make) {
  return shared.getOrInsertComputed(name, () => {
    const path = mkdtempSync(join(tmpdir(), "gel-watch-build-"));
    return { path, result: Promise.try(make, path) };
  }).result;
}

/** The standalone executable and its wheel, as `bun run executables` builds them. */
export function executableFor(platform) {
  return madeOnce(platform, async (out) => {
    await Bun.$`${process.execPath} ${CHECKOUT}/scripts/executables.ts --out ${out} ${platform}`.quiet();
    const first = (glob) => [...new Bun.Glob(glob).scanSync({ cwd: out, absolute: true })][0];
    return { executable: first("*/gel-watch*"), wheel: first("*.whl") };
  });
}

export function removeBuild() {
  for (const { path } of [{ path: folder }, ...shared.values()])
    if (path) rmSync(path, { recursive: true, force: true });
}
