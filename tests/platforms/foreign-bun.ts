import { join } from "node:path";
import { optionalDependencies } from "../../package.json";
import { madeOnce } from "../support/build.ts";

/** The folder of Bun's npm package for another platform, such as `linux-x64-musl`. */
export function foreignBun(platform) {
  const name = `@oven/bun-${platform}`;
  return madeOnce(name, async (folder) => {
    await Bun.$`npm pack --silent ${name}@${optionalDependencies[name]} && tar -xzf *.tgz`.cwd(folder).quiet();
    return join(folder, "package");
  });
}
