import { expect } from "bun:test";
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { CHECKOUT, madeOnce } from "./build.ts";
import { tempFolder } from "./folder.ts";
import { localRegistry } from "./registry.ts";

const REPOSITORY = "https://127.0.0.1/gel-watch.git";

const inModules = (path) => join(CHECKOUT, "node_modules", path);

/** For each package manager: the programs to put on PATH, how it installs, and how it starts the command. */
export const MANAGERS = {
  bun: { programs: {}, add: "bun add", start: ["bun", "x", "--no-install", "gel-watch"] },
  npm: { programs: {}, add: "npm install", start: ["npx", "--no-install", "gel-watch"] },
  pnpm: { programs: { pnpm: inModules("pnpm/bin/pnpm.cjs") }, add: "pnpm add", start: ["pnpm", "exec", "gel-watch"] },
  "Yarn 1": {
    programs: { yarn: inModules("yarn/bin/yarn.js") },
    add: "yarn add --cache-folder ../cache",
    start: ["yarn", "-s", "gel-watch"],
  },
  "Yarn 4": {
    programs: { yarn: inModules("@yarnpkg/cli-dist/bin/yarn.js") },
    add: "touch yarn.lock; yarn add",
    start: ["yarn", "gel-watch"],
  },
};

/** Install scripts are off, and nothing is asked of any host but this registry. */
export function settingsFor(registry) {
  return {
    npm_config_registry: registry,
    npm_config_ignore_scripts: "true",
    npm_config_audit: "false",
    npm_config_update_notifier: "false",
    npm_config_loglevel: "error",
  };
}

function yarnSettingsFor(manager, registry) {
  if (manager === "Yarn 1") return { YARN_REGISTRY: registry, YARN_DISABLE_SELF_UPDATE_CHECK: "true" };
  if (manager !== "Yarn 4") return {};
  return {
    YARN_NPM_REGISTRY_SERVER: registry,
    YARN_UNSAFE_HTTP_WHITELIST: "127.0.0.1",
    YARN_APPROVED_GIT_REPOSITORIES: "**",
    YARN_ENABLE_SCRIPTS: "false",
    YARN_ENABLE_TELEMETRY: "false",
  };
}

/** Takes Bun off a folder's PATH. Node.js and npm stay, even where they were beside it. */
export function withoutBun(folder) {
  const linked = folder.path("../node");
  mkdirSync(linked);
  for (const name of ["node", "npm", "npx"]) symlinkSync(Bun.which(name), join(linked, name));
  const kept = folder.env.PATH.split(":").filter(
    (path) => !/node_modules/.test(path) && !existsSync(join(path, "bun")),
  );
  folder.env.PATH = [...kept.slice(0, 1), linked, ...kept.slice(1)].join(":");
  return folder;
}

function copyCheckout(to) {
  const listed = Bun.spawnSync(["git", "ls-files", "-zco", "--exclude-standard"], { cwd: CHECKOUT }).stdout.toString();
  for (const file of listed.split("\0").filter((path) => path && existsSync(join(CHECKOUT, path)))) {
    cpSync(join(CHECKOUT, file), join(to, file));
  }
}

/** The path of the packed checkout. */
export function tarball() {
  return madeOnce("tarball", async (out) => {
    const source = join(out, "source");
    copyCheckout(source);
    symlinkSync(join(CHECKOUT, "node_modules"), join(source, "node_modules"));
    await Bun.$`${process.execPath} pm pack --filename ../gel-watch.tgz`.cwd(source).quiet();
    expect(readFileSync(join(source, "package.json"))).toEqual(readFileSync(join(CHECKOUT, "package.json")));
    rmSync(source, { recursive: true });
    return join(out, "gel-watch.tgz");
  });
}

/** Puts the checkout's files beside a project, as a tarball or as a repository. Returns what to install. */
async function packageBeside(folder, from) {
  if (from === "tarball") {
    cpSync(await tarball(), folder.path("../gel-watch.tgz"));
    return folder.path("../gel-watch.tgz");
  }
  const source = folder.path("../source");
  copyCheckout(source);
  // npm and Yarn 4 would install these in a clone, which takes minutes and is of no use to the build.
  const { devDependencies: _, ...manifest } = JSON.parse(folder.read("../source/package.json"));
  folder.write("../source/package.json", JSON.stringify(manifest));
  await folder.sh("cd ../source; git init -q; git add .; git commit -qm source");
  // Yarn 4 takes no `file:` URL, so git is told that this address stands for the folder.
  await folder.sh(`git config --global 'url.${source}.insteadOf' ${REPOSITORY}`);
  return `git+${REPOSITORY}`;
}

/** The example project, outside the checkout, with gel-watch installed in it. Only under Bun itself is Bun on its PATH. */
export async function installedExample(from, manager = "bun") {
  const folder = tempFolder({ "package.json": "{}" });
  const { programs, add } = MANAGERS[manager];
  const address = await packageBeside(folder, from);
  cpSync(join(CHECKOUT, "examples/notes"), folder.root, { recursive: true });

  const registry = localRegistry();
  mkdirSync(folder.path("../bin"));
  for (const [name, path] of Object.entries(programs)) symlinkSync(path, folder.path(`../bin/${name}`));
  Object.assign(folder.env, settingsFor(registry), yarnSettingsFor(manager, registry));
  if (manager !== "bun") withoutBun(folder);
  await folder.sh(`${add} 'gel-watch@${from === "tarball" ? "file:" : ""}${address}' >&2; rm -rf ../source`);
  return folder;
}
