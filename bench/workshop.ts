import { copyFileSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";

/** The one folder that a benchmark works in. */
export const scratch = realpathSync(mkdtempSync(join(tmpdir(), "gel-watch-bench-")));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

/** `bun run` puts the checkout's commands first, and the `gel` among them would download a CLI. */
const CHECKOUT_BIN = join(import.meta.dir, "../node_modules/.bin");
const folders = (process.env.PATH ?? "").split(":").filter((folder) => folder !== CHECKOUT_BIN);

export const env = {
  ...process.env,
  PATH: [`${scratch}/bin`, ...folders].join(":"),
  GEL_RUN_VERSION_CHECK: "never",
  XDG_CONFIG_HOME: `${scratch}/config`,
  XDG_DATA_HOME: `${scratch}/data`,
  XDG_STATE_HOME: `${scratch}/state`,
  SHELL: "/bin/sh",
};

/** Packs the checkout and unpacks the tarball. Returns the command in it. */
export async function packedCommand(): Promise<string> {
  // A Bun of its own: pages shared with the one that measures would count only half towards its memory.
  mkdirSync(`${scratch}/bin`);
  copyFileSync(process.execPath, `${scratch}/bin/bun`);
  await Bun.$`bun pm pack --filename ${scratch}/package.tgz && tar -xzf ${scratch}/package.tgz -C ${scratch}`
    .cwd(join(import.meta.dir, ".."))
    .env(env)
    .quiet();
  return `${scratch}/package/apps/cli/bin/gel-watch.js`;
}

const made = new Set<string>();

/** A folder with these files, made once. */
export function tree(name: string, paths: string[]): string {
  const root = join(scratch, name);
  for (const path of made.has(name) ? [] : paths) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), "select 1;\n");
  }
  if (!made.has(name)) Bun.spawnSync(["sync"]);
  made.add(name);
  return root;
}

/** Paths of query files under `top`, ten to a folder. */
export function queryFiles(top: string, count: number): string[] {
  return Array.from(
    { length: count },
    (_, n) => `${top}/${Math.floor(n / 1000)}/${Math.floor(n / 10) % 100}/query-${n}.edgeql`,
  );
}

export const FEW_FILES = Array.from({ length: 10 }, (_, n) => `queries/${n}.edgeql`);
