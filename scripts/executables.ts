/** `bun run executables [--out FOLDER] [PLATFORM…]` builds the standalone executable and its wheel for each platform, or for those named. */
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { compile } from "./executable.ts";
import { wheelOf } from "./wheel.ts";

/** Bun's name for each platform, with Python's. The numbers are the oldest glibc, musl and macOS that Bun runs on. */
const WHEEL_TAGS: Record<string, string> = {
  "linux-x64": "manylinux_2_17_x86_64",
  "linux-arm64": "manylinux_2_17_aarch64",
  "linux-x64-musl": "musllinux_1_2_x86_64",
  "linux-arm64-musl": "musllinux_1_2_aarch64",
  "darwin-x64": "macosx_13_0_x86_64",
  "darwin-arm64": "macosx_13_0_arm64",
  "windows-x64": "win_amd64",
  "windows-arm64": "win_arm64",
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { out: { type: "string", default: "release" } },
});
const platforms = Object.keys(WHEEL_TAGS);
const unknown = positionals.find((name) => !platforms.includes(name));
if (unknown !== undefined) {
  console.error(`error: there is no platform "${unknown}"\n  Name some of ${platforms.join(", ")}, or none for all.`);
  process.exit(2);
}

for (const [platform, tag] of Object.entries(WHEEL_TAGS)) {
  if (positionals.length > 0 && !positionals.includes(platform)) continue;
  const executable = resolve(values.out, platform, platform.startsWith("windows") ? "gel-watch.exe" : "gel-watch");
  await compile(executable, `bun-${platform}`);
  const { name, bytes } = wheelOf(executable, tag);
  await Bun.write(join(values.out, name), bytes);
  console.log(`Wrote ${executable} and ${name}`);
}
