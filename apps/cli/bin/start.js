// @bun
// Where Bun begins, with the right flags. It is plain JavaScript, which `@bun` tells Bun, so that an old Bun can run it too.
// The version is that of OLDEST_BUN, which is not imported because one more file would slow each start.
if (Bun.semver.order(Bun.version, "1.5.0") < 0) await import("./gel-watch-node.js");
else {
  // A tarball has the bundle. A checkout or an install from git has only the source.
  const bundle = `${import.meta.dir}/../../../dist/main.js`;
  if (Bun.file(bundle).size > 0) import.meta.require(bundle);
  else await import("../src/main.ts");
}
