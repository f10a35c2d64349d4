import { cpSync, existsSync } from "node:fs";
import { join } from "node:path";
import { CHECKOUT } from "./build.ts";
import { tempFolder } from "./folder.ts";
import { localRegistry } from "./registry.ts";

/** The example project, outside the checkout, with gel-watch installed in it from a tarball or a git URL. */
export async function installedExample(from) {
  const folder = tempFolder({ "package.json": "{}" });
  const source = join(folder.outside, "source");
  const listed = Bun.spawnSync(["git", "ls-files", "-zco", "--exclude-standard"], { cwd: CHECKOUT }).stdout.toString();
  for (const file of listed.split("\0").filter((path) => path && existsSync(join(CHECKOUT, path)))) {
    cpSync(join(CHECKOUT, file), join(source, file));
  }
  cpSync(join(source, "examples/notes"), folder.root, { recursive: true });

  const add = `bun add --registry ${localRegistry()}`;
  if (from === "tarball") {
    await folder.sh(`cd ../source; ln -s '${CHECKOUT}/node_modules' .; bun pm pack --filename ../gel-watch.tgz`);
    await folder.sh(`rm -rf ../source; ${add} ../gel-watch.tgz`);
  } else {
    await folder.sh("cd ../source; git init -q; git add .; git commit -qm source");
    await folder.sh(`${add} 'git+file://${source}'; rm -rf ../source`);
  }
  return folder;
}
