import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parseArgs } from "node:util";
import { parse } from "smol-toml";
import { Connection } from "./connection.ts";
import { linkFolder, openStore } from "./store.ts";

export const store = openStore(process.env.HOME);

const text = { type: "string" };
const { values, positionals } = parseArgs({
  strict: false,
  options: {
    instance: { ...text, short: "I" },
    branch: { ...text, short: "b" },
    format: { ...text, short: "F" },
    dsn: text,
    get: text,
    "schema-dir": text,
    "project-dir": text,
    "to-revision": text,
  },
});

export const call = { args: process.argv.slice(2), flags: values, words: positionals };
export const skipHooks = values["skip-hooks"] || /^(1|true)$/i.test(process.env.GEL_SKIP_HOOKS ?? "");

export class Exit extends Error {
  constructor(status) {
    super();
    this.status = status;
  }
}

export function fail(message) {
  console.error(`gel error: ${message}`);
  throw new Exit(1);
}

export function findRoot(folder = process.cwd()) {
  if (existsSync(join(folder, "gel.toml"))) return folder;
  return dirname(folder) === folder ? undefined : findRoot(dirname(folder));
}

export function readManifest(root = findRoot()) {
  if (root === undefined) return {};
  const manifest = parse(readFileSync(join(root, "gel.toml"), "utf8"));
  const { watch = [], instance } = manifest;
  if (!instance || !Array.isArray(watch) || !watch.every(({ files }) => Array.isArray(files))) {
    fail(
      `error reading project config \`${root}/gel.toml\`\n  Caused by: ${instance ? "invalid type" : "missing field `instance`"}`,
    );
  }
  return manifest;
}

export function runHooks(...names) {
  for (const name of names) {
    const script = name.split(".").reduce((table, key) => table?.[key], readManifest().hooks);
    if (!script) continue;
    console.error(`hook ${name}: ${script}`);
    const { stdout, stderr, exitCode } = Bun.spawnSync(["/bin/sh", "-c", script], {
      cwd: findRoot(),
      env: { ...process.env, _GEL_IN_HOOK: "1" },
    });
    for (const line of `${stdout}${stderr}`.split("\n").filter(Boolean)) console.error(`[${name}] ${line}`);
    if (exitCode !== 0) fail(`Hook ${name} exited with status exit status: ${exitCode}.`);
  }
}

export function takeLock() {
  if (store.has("locked")) fail('Could not acquire lock being held by process 4242 running "gel branch switch"');
}

/** A branch that has been written into the link's folder comes first. */
export function readLink() {
  const link = findRoot() && store.load("link");
  const written = link && join(linkFolder(process.env.HOME, findRoot()), "database");
  return written && existsSync(written) ? { ...link, branch: readFileSync(written, "utf8") } : link;
}

/** The instance and branch that this call is about: by its flags, else its environment, else the project. */
export function target(branch = values.branch) {
  const link = readLink();
  const fromDsn = (key) => values.dsn && process.env[new URL(values.dsn).searchParams.get(`${key}_env`)];
  const named = values.instance ?? fromDsn("user") ?? process.env.GEL_INSTANCE;
  if (!named && !findRoot()) fail("no gel.toml found and no connection options are specified");
  if (!named && !link)
    fail(`found project at ${findRoot()}, but it is not initialized and no connection options are specified: []`);
  return {
    instance: named ?? link.instance,
    branch: branch ?? fromDsn("branch") ?? process.env.GEL_BRANCH ?? (named ? "main" : link.branch),
  };
}

export function connect(branchName?) {
  const { instance, branch } = target(branchName);
  if (store.has("down"))
    fail("I/O error. Check your connection to the database: ClientConnectionError: Connection refused (os error 111)");
  if (store.has("bad-password")) fail("Connection error: AuthenticationError: authentication failed");
  return new Connection(store, instance, branch);
}

/** Any query that meets a WatchError resets it. */
export function connectToQuery(branchName?) {
  const connection = connect(branchName);
  if (store.load(`error.${connection.key}`)) store.save(`error.${connection.key}`, null);
  return connection;
}
