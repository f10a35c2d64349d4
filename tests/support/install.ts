import { cpSync, existsSync } from "node:fs";
import { join } from "node:path";
import { CHECKOUT } from "./build.ts";
import { tempFolder } from "./folder.ts";

/** The example project, outside the checkout, with gel-watch installed in it from a tarball or a git URL. */
export async function installedExample(from) {
  const folder = tempFolder({ "package.json": "{}" });
  const source = join(folder.outside, "source");
  const listed = Bun.spawnSync(["git", "ls-files", "-zco", "--exclude-standard"], { cwd: CHECKOUT }).stdout.toString();
  for (const file of listed.split("\0").filter((path) => path && existsSync(join(CHECKOUT, path)))) {
    cpSync(join(CHECKOUT, file), join(source, file));
  }
  cpSync(join(source, "examples/notes"), folder.root, { recursive: true });

  // Installing needs the user's own registry settings and cache. Running does not get them.
  const { env } = folder;
  folder.env = { ...env, ...process.env, PATH: env.PATH };
  if (from === "tarball") {
    await folder.sh(`cd ../source; ln -s '${CHECKOUT}/node_modules' .; bun pm pack --filename ../gel-watch.tgz`);
    await folder.sh("rm -rf ../source; bun add --prefer-offline ../gel-watch.tgz");
  } else {
    await folder.sh("cd ../source; git init -q; git add .; git -c commit.gpgsign=false commit -qm source");
    await folder.sh(`bun add --prefer-offline 'git+file://${source}'; rm -rf ../source`);
  }
  folder.env = env;
  return folder;
}
