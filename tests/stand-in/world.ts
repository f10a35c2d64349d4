import { appendFileSync, existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parseArgs } from "node:util";
import { parse } from "smol-toml";

/** The stand-in's state: one JSON file for each fact, and an empty file for each condition such as `down`. */
const HOME = join(process.env.HOME, "gel");

const text = { type: "string" };
const { values, positionals } = parseArgs({
  strict: false,
  options: {
    instance: { ...text, short: "I" },
    branch: { ...text, short: "b" },
    format: { ...text, short: "F" },
    dsn: text,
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

export const isOn = (condition) => existsSync(join(HOME, condition));
export const load = (name, otherwise) => (isOn(name) ? JSON.parse(readFileSync(join(HOME, name), "utf8")) : otherwise);

export function save(name, value) {
  const file = join(HOME, name);
  mkdirSync(HOME, { recursive: true });
  writeFileSync(`${file}.${process.pid}`, JSON.stringify(value));
  renameSync(`${file}.${process.pid}`, file);
}

export function logCall() {
  appendFileSync(join(HOME, "calls"), `${JSON.stringify(call.args)}\n`);
}

/** Goes into the file that the tests' hooks write to, so that one list shows the order of both. */
export function trace(action) {
  appendFileSync(join(process.env.HOME, "trace"), `▶ ${action}\n`);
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
  if (isOn("locked")) fail('Could not acquire lock being held by process 4242 running "gel branch switch"');
}

/** The branch that this call is about: by its flags, else its environment, else the project. */
export function connect(branchName = values.branch) {
  const link = findRoot() && load("link");
  const named = values.instance ?? values.dsn ?? process.env.GEL_INSTANCE;
  if (!named && !findRoot()) fail("no gel.toml found and no connection options are specified");
  if (!named && !link)
    fail(`found project at ${findRoot()}, but it is not initialized and no connection options are specified: []`);
  if (isOn("down"))
    fail("I/O error. Check your connection to the database: ClientConnectionError: Connection refused (os error 111)");
  if (isOn("bad-password")) fail("Connection error: AuthenticationError: authentication failed");
  const name = branchName ?? (named ? "main" : link.branch);
  const key = `${named ?? link.instance}.${encodeURIComponent(name)}`;
  const state = load(`branch.${key}`, { history: [], schema: "" });
  return { ...state, name, key, commit: (next) => save(`branch.${key}`, { ...state, ...next }) };
}

/** Any query that meets a WatchError resets it. */
export function connectToQuery(branchName) {
  const branch = connect(branchName);
  if (load(`error.${branch.key}`)) save(`error.${branch.key}`, null);
  return branch;
}
