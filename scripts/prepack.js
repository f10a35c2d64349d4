/** Runs the build before the package is packed. Yarn packs what it installs from git, on machines that may have only Node.js. */
import { execFileSync } from "node:child_process";
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { findBun } from "../apps/cli/bin/find-bun.js";

execFileSync(findBun(), ["scripts/build.ts"], { stdio: "inherit" });

// The bundle holds every dependency, so the tarball lists none. One of them, `gel`, would bring a command of that name.
// An install from git needs them, so `postpack.js` puts the list back.
const { dependencies: _, ...packed } = JSON.parse(readFileSync("package.json", "utf8"));
copyFileSync("package.json", ".package.json.orig");
writeFileSync("package.json", `${JSON.stringify(packed, null, 2)}\n`);
