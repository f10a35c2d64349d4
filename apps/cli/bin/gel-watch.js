#!/usr/bin/env -S bun --no-env-file --config=/dev/null
// @bun
// The flags above keep the project's .env and bunfig.toml out of this process, and so out of its scripts.
// This file is plain JavaScript, which `@bun` tells Bun, and so a runtime that cannot load the rest can still say why.
const OLDEST_BUN = "1.5.0";

if (typeof Bun === "undefined" || Bun.semver.order(Bun.version, OLDEST_BUN) < 0) {
  const [found, remedy] =
    typeof Bun === "undefined"
      ? [`Node.js ${process.version}`, "Install it with `npm install --global bun`, then run `bunx gel-watch`."]
      : [`Bun ${Bun.version}`, "Older releases miss file changes. Run `bun upgrade`."];
  console.error(`error: gel-watch needs Bun ${OLDEST_BUN} or later, and this is ${found}\n  ${remedy}`);
  process.exit(2);
}

// A tarball has the bundle. A checkout or an install from git has only the source.
const bundle = `${import.meta.dir}/../../../dist/main.js`;
if (Bun.file(bundle).size > 0) import.meta.require(bundle);
else await import("../src/main.ts");
