// Runs under Node.js, and under a Bun that may be old.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, dirname, isAbsolute, join } from "node:path";

/** Older releases miss file changes. */
const OLDEST_BUN = "1.5.0";
const EXECUTABLE = process.platform === "win32" ? "bun.exe" : "bun";

/**
 * The path of a Bun that is new enough and runs here: this one, the one on PATH, or the one that was installed with
 * gel-watch. If there is none, the process ends with an error.
 * @returns {string}
 */
export function findBun() {
  if (process.versions.bun && fits(process.versions.bun)) return process.execPath;
  const problems = [];
  for (const path of new Set([...onPath(), ...fromPackages()])) {
    const { stdout, stderr, error, signal } = spawnSync(path, ["--version"], { encoding: "utf8" });
    const version = /^\d+\.\d+\.\d+/.exec(stdout ?? "")?.[0];
    if (version && fits(version)) return path;
    const reason = error?.code ?? signal ?? stderr.trim().split("\n")[0];
    problems.push(
      version ? `${path} is Bun ${version}, which misses file changes.` : `${path} does not run (${reason}).`,
    );
  }
  const remedy =
    "Run `npm install --global bun` or `bun upgrade`, or install gel-watch with its optional dependencies.";
  const alpine = existsSync("/etc/alpine-release") ? ["On Alpine, Bun also needs `apk add libstdc++`."] : [];
  console.error([`error: gel-watch needs Bun ${OLDEST_BUN} or later`, ...problems, remedy, ...alpine].join("\n  "));
  process.exit(2);
}

/** @param {string} version */
function fits(version) {
  return version.localeCompare(OLDEST_BUN, "en", { numeric: true }) >= 0;
}

/** Windows would look in the working directory first, so PATH is searched here. */
function onPath() {
  const folders = (process.env.PATH ?? "").split(delimiter).filter(isAbsolute);
  return folders.map((folder) => join(folder, EXECUTABLE)).filter(existsSync);
}

/** Yarn 1 installs the builds for both C libraries. Only one of them will run. */
function fromPackages() {
  const system = process.platform === "win32" ? "windows" : process.platform;
  const name = `@oven/bun-${system}-${process.arch === "arm64" ? "aarch64" : process.arch}`;
  return [
    inPackage(name, `bin/${EXECUTABLE}`),
    inPackage(`${name}-musl`, `bin/${EXECUTABLE}`),
    // Where the project has npm's `bun` too, its install script has moved the file there.
    inPackage("bun", "bin/bun.exe"),
  ].filter((path) => path && existsSync(path));
}

/**
 * @param {string} name
 * @param {string} file
 */
function inPackage(name, file) {
  try {
    return join(dirname(createRequire(import.meta.url).resolve(`${name}/package.json`)), file);
  } catch {
    return undefined;
  }
}
