/** Runs the build before the package is packed. Yarn packs what it installs from git, on machines that may have only Node.js. */
import { execFileSync } from "node:child_process";
import { findBun } from "../apps/cli/bin/find-bun.js";

execFileSync(findBun(), ["scripts/build.ts"], { stdio: "inherit" });
