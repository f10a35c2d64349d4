/** Each puts gel-watch into a project under Wine, with the shim that its package manager makes on Windows. */
import { expect } from "bun:test";
import { cpSync, readFileSync } from "node:fs";
import { bin } from "../../package.json";
import { gelWatch } from "../support/command.ts";
import { settingsFor, tarball } from "../support/install.ts";
import { localRegistry } from "../support/registry.ts";
import { bunForWine, nodeForWine } from "./wine.ts";

const SHIM = "node_modules/.bin/gel-watch-node";

/** With Node.js alone, and install scripts off. Unpacking takes minutes under Wine, so there npm only makes the shims. */
export async function installWithNpm(folder) {
  cpSync(await nodeForWine(), folder.path("../bin"), { recursive: true });
  cpSync(await tarball(), folder.path("../gel-watch.tgz"));
  Object.assign(folder.env, settingsFor(localRegistry(await bunForWine())));
  await folder.sh("npm install --os=win32 --no-bin-links ../gel-watch.tgz");
  const command = folder.onWindows("cmd", "/c", "npm", "rebuild", "gel-watch");
  expect(await gelWatch(folder, [], { command })).toMatchObject({ status: 0 });
  // Wine's cmd.exe would print the comment with which this file begins.
  folder.write("../bin/npx.cmd", folder.read("../bin/npx.cmd").replace(/^::.*/, "@echo off"));
  // It also stops at this trick, with which the shim avoids the question "Terminate batch job?".
  folder.write(`${SHIM}.cmd`, folder.read(`${SHIM}.cmd`).replace(/^endLocal & goto .*? & /m, ""));
}

/**
 * With Bun alone. Its installer does not run under Wine 8, so the package is unpacked here. The shim is Bun's own, taken
 * from inside bun.exe, and the file that tells it what to start is written here as Bun would.
 */
export async function installLikeBun(folder) {
  cpSync(`${await bunForWine()}/bin/bun.exe`, folder.path("../bin/bun.exe"));
  await folder.sh(`mkdir node_modules; cd node_modules; tar -xzf ${await tarball()}; mv package gel-watch`);
  folder.write(`${SHIM}.exe`, programInside(readFileSync(folder.path("../bin/bun.exe"))), { mode: 0o755 });

  const file = `gel-watch/${bin["gel-watch-node"]}`;
  const [, interpreter] = /^#!\/usr\/bin\/env (.*)/.exec(folder.read(`node_modules/${file}`));
  const [path, end, program] = [file.replaceAll("/", "\\"), '"\0', `${interpreter} `].map((text) =>
    Buffer.from(text, "utf16le"),
  );
  const lengths = Uint32Array.of(path.length, program.length);
  // The format's version, and three bits that say that the first line names Node.js.
  const flags = Uint16Array.of((5478 << 3) | 0b111);
  folder.write(
    `${SHIM}.bunx`,
    Buffer.concat([path, end, program, Buffer.from(lengths.buffer), Buffer.from(flags.buffer)]),
  );
}

/** The first Windows program that is held inside another, with some of what follows it, which does no harm. */
function programInside(bytes) {
  for (let at = bytes.indexOf("MZ", 1); at !== -1; at = bytes.indexOf("MZ", at + 1)) {
    const header = at + bytes.readUInt32LE(at + 60);
    if (header < at + 1024 && bytes.toString("latin1", header, header + 4) === "PE\0\0")
      return bytes.subarray(at, at + 65_536);
  }
  throw new Error("bun.exe holds no shim");
}
