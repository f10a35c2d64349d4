/** A root folder like Alpine's: BusyBox, musl and libstdc++, with no glibc, no coreutils and no Node.js. */
import { describe, expect } from "bun:test";
import { executableFor } from "../support/build.ts";
import { tempFolder } from "../support/folder.ts";
import { settingsFor, tarball } from "../support/install.ts";
import { localRegistry } from "../support/registry.ts";
import { bePatient } from "../support/until.ts";
import { foreignBun } from "./foreign-bun.ts";
import { linuxTests } from "./linux-tests.ts";

bePatient();

/** A project, and a program that runs its arguments in the new root, where the project has the same path. */
async function likeAlpine() {
  const folder = tempFolder({ "package.json": "{}" });
  const { outside } = folder;
  const root = tempFolder().root;
  await folder.sh(`cd ${root}; mkdir -p bin lib proc dev usr/bin .${outside}
    cp "$(command -v busybox)" bin
    for name in $(busybox --list); do [ -e "bin/$name" ] || ln -s busybox "bin/$name"; done
    ln -s /bin/busybox usr/bin/env
    cp /lib/ld-musl-x86_64.so.1 /usr/lib/x86_64-linux-gnu/libstdc++.so.6 /usr/lib/x86_64-linux-gnu/libgcc_s.so.1 lib
    ln -s ld-musl-x86_64.so.1 lib/libc.musl-x86_64.so.1
    gcc -shared -fPIC -nostdlib '${import.meta.dir}/glibc-extras.c' -o lib/ld-linux-x86-64.so.2`);
  const mounts = ["/proc", "/dev", outside].map((path) => `mount --rbind ${path} ${root}${path}`).join("; ");
  const start = `${mounts}; exec unshare --root=${root} --wd="$PWD" /bin/env PATH=/bin "$@"`;
  const script = `#!/bin/sh\nexec unshare --map-root-user --mount sh -ec '${start}' sh "$@"\n`;
  folder.write("../inside", script, { mode: 0o755 });
  return { folder, root, inside: folder.path("../inside") };
}

describe("BusyBox and musl, the package", () => {
  linuxTests(async () => {
    const { folder, root, inside } = await likeAlpine();
    Object.assign(folder.env, settingsFor(localRegistry()));
    await folder.sh(`cp ${await foreignBun("linux-x64-musl")}/bin/bun ${root}/bin; cp ${await tarball()} ..`);
    expect(await folder.sh(`${inside} bun add --omit=optional ../gel-watch.tgz`)).toContain("installed gel-watch");
    return { folder, command: [inside, "node_modules/.bin/gel-watch"] };
  });
});

describe("BusyBox and musl, the executable", () => {
  linuxTests(async () => {
    const { folder, root, inside } = await likeAlpine();
    await folder.sh(`cp ${(await executableFor("linux-x64-musl")).executable} ${root}/bin`);
    return { folder, command: [inside, "gel-watch"] };
  });
});
