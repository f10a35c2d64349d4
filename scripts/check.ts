/** Runs the linter, the type checker, the checks of the package and the tests, and ends with the tests' own count. */
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const root = join(import.meta.dir, "..");
const scratch = mkdtempSync(join(tmpdir(), "gel-watch-check-"));
const report = join(scratch, "junit.xml");
const tarball = join(scratch, "package.tgz");
const env = { ...process.env, TEST_BUILD: mkdtempSync(join(tmpdir(), "gel-watch-build-")) };

const STEPS: Record<string, string[]> = {
  lint: ["run", "biome", "ci", "--error-on-warnings"],
  types: ["run", "tsc"],
  "dashboard types": ["run", "tsc", "--project", "apps/server/dashboard"],
  "unused code": ["run", "knip"],
  pack: ["pm", "pack", "--quiet", "--filename", tarball],
  package: ["scripts/lint-package.ts", tarball],
  build: ["tests/support/build.ts", env.TEST_BUILD],
  tests: ["test", "--parallel", "--reporter=junit", `--reporter-outfile=${report}`],
};

function succeeds(args: string[]): boolean {
  return Bun.spawnSync([process.execPath, ...args], { cwd: root, env, stdio: ["ignore", "inherit", "inherit"] })
    .success;
}

function tally(): { passed: number; failed: number; skipped: number } {
  const header = /<testsuites [^>]*>/.exec(readFileSync(report, { encoding: "utf8", flag: "a+" }))?.[0] ?? "";
  const count = (name: string): number => Number(new RegExp(` ${name}="(\\d+)"`).exec(header)?.[1] ?? 0);
  const [failed, skipped] = [count("failures"), count("skipped")];
  return { passed: count("tests") - failed - skipped, failed, skipped };
}

const broken = Object.entries(STEPS).flatMap(([name, args]) => {
  console.log(`\n== ${name}`);
  return succeeds(args) ? [] : [name];
});
const { passed, failed, skipped } = tally();
for (const folder of [scratch, env.TEST_BUILD]) rmSync(folder, { recursive: true });

if (broken.length > 0) console.log(`\nFailed: ${broken.join(", ")}`);
if (skipped > 0) console.log(`\n${skipped} skipped`);
// A step that fails outside any test counts as one failure, so the last line never reads as a success when it is none.
const others = broken.filter((name) => name !== "tests" || failed === 0).length;
console.log(`${passed} passed, ${failed + others} failed`);
process.exit(broken.length > 0 || passed === 0 ? 1 : 0);
