import { chmodSync, cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

export const CHECKOUT = join(import.meta.dir, "../..");
const LAUNCHER = "apps/cli/bin/gel-watch.js";

let folder = "";

/** The path of the bundled command, which is built once for a whole test run. */
export function builtCommand() {
  if (!folder) {
    folder = mkdtempSync(join(tmpdir(), "gel-watch-build-"));
    chmodSync(folder, 0o755);
    const { success, stderr } = Bun.spawnSync([process.execPath, join(CHECKOUT, "scripts/build.ts"), folder]);
    if (!success) throw new Error(`the build failed: ${stderr}`);
    for (const path of [dirname(LAUNCHER), "apps/cli/package.json"]) {
      cpSync(join(CHECKOUT, path), join(folder, path), { recursive: true });
    }
  }
  return join(folder, LAUNCHER);
}

export function removeBuild() {
  if (folder) rmSync(folder, { recursive: true, force: true });
}
