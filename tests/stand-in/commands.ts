import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { applyFiles, readMigrations } from "./migrate.ts";
import {
  call,
  connect,
  connectToQuery,
  Exit,
  fail,
  findRoot,
  readLink,
  readManifest,
  runHooks,
  skipHooks,
  store,
  takeLock,
  target,
} from "./world.ts";

export const version = () => store.load("version", "7.10.2");

export function projectInfo() {
  const link = readLink();
  if (!link) fail("Project is not initialized. Run `gel project init`.");
  readManifest();
  console.log(
    JSON.stringify(
      {
        branch: Bun.semver.order(version(), "7.7.0") < 0 ? undefined : link.branch,
        "instance-name": link.instance,
        root: findRoot(),
      },
      null,
      2,
    ),
  );
}

export function projectInit() {
  if (store.load("link")) fail("Project is already initialized.");
  const root = call.flags["project-dir"] ?? findRoot() ?? process.cwd();
  if (!existsSync(join(root, "gel.toml"))) writeFileSync(join(root, "gel.toml"), "[instance]\n");
  process.chdir(root);
  readManifest();
  store.trace("project init");
  store.save("link", { instance: "dev", branch: "main" });
  if (!skipHooks) runHooks("project.init.after");
  const files = readMigrations(join(root, "dbschema"));
  if (!call.flags["no-migrations"] && files.length > 0) applyFiles(connect(), files);
}

export async function branchCommand(verb, name) {
  const hooks = (side) =>
    skipHooks || call.flags.instance || runHooks(`branch.${verb}.${side}`, `schema.update.${side}`);
  takeLock();
  if (verb === "merge" || verb === "rebase") return mergeOrRebase(verb, name);
  hooks("before");
  const current = connectToQuery();
  if (verb === "switch") {
    if (current.name === name) fail(`Already on '${name}'`);
    store.save("link", { ...store.load("link"), branch: name });
  } else {
    if (!call.flags["non-interactive"])
      await confirm(`Do you really want to wipe the contents of the branch "${name}"?`);
    connect(name).branch = { history: [], types: {} };
  }
  store.trace(`branch ${verb}`);
  hooks("after");
}

async function confirm(question) {
  process.stderr.write(`${question} (type "Yes" if that's what you really want)\n> `);
  const { value } = await Bun.stdin.stream().getReader().read();
  if (
    Buffer.from(value ?? "")
      .toString()
      .trim() !== "Yes"
  )
    throw new Exit(6);
}

function mergeOrRebase(verb, name) {
  if (call.flags.instance) fail("Merge must be used within a project");
  const [ours, theirs] = [connectToQuery(), connect(name)];
  const [before, { history, types }] = [ours.branch, theirs.branch];
  const pending = history.filter((id) => !before.history.includes(id)).map((id) => ({ id, name: id, ddl: "" }));
  if (verb === "rebase" && store.has("rebase-fails")) {
    return console.error("gel error: could not rebase\nCleaning up cloned branch...");
  }
  if (pending.length === 0 || call.flags["no-apply"]) return;
  // In a rebase the hooks have run by the time that the branch is replaced.
  if (verb === "merge") ours.branch = { ...before, types };
  applyFiles(ours, pending, `branch ${verb}`);
  ours.branch = { ...ours.branch, types };
}

export function configureApply() {
  connectToQuery();
  takeLock();
  runHooks("config.update.before");
  const file = join(findRoot(), "gel.local.toml");
  if (!existsSync(file)) return writeFileSync(file, "## Uncomment a setting to apply it.\n");
  const statements = readFileSync(file, "utf8").match(/^\w+ = .*/gm) ?? [];
  if (statements.length === 0) return;
  console.error(
    [
      "Applying configuration...",
      ...statements.map((line) => `> configure current branch set ${line}`),
      "Configuration applied.",
    ].join("\n"),
  );
  store.trace("configure apply");
  runHooks("config.update.after");
}

export function query(text) {
  const connection = text.startsWith("configure") ? connect() : connectToQuery();
  const failing = store.load("query-fails");
  if (failing && new RegExp(failing).test(text)) fail(store.load("query-error", "InternalServerError: out of luck"));
  for (const statement of call.words.slice(1)) console.log(JSON.stringify(connection.run(statement)));
}

export function instanceCredentials() {
  if (store.has("no-credentials")) fail("cannot show the credentials of a Unix socket");
  const { instance, branch } = target();
  // The client finds nothing on port 1, while `gel` goes on working.
  const port = store.has("no-client") ? 1 : store.load("port");
  const secrets = { user: instance, password: "the-password", tls_security: "insecure" };
  const names = store.has("default-branch")
    ? { branch: "__default__", database: "edgedb" }
    : { branch, database: branch };
  console.log(JSON.stringify({ host: instance === "prod" ? "localhost" : "127.0.0.1", port, ...names, ...secrets }));
}

export async function instanceBackup() {
  const asks = Bun.semver.order(version(), "7.8.0") < 0;
  if (!asks && call.flags["non-interactive"]) fail("unexpected argument '--non-interactive' found");
  if (asks && !call.flags["non-interactive"]) await confirm("Will create a backup. Continue?");
  takeLock();
  if (store.has("backup-hangs")) await Bun.sleep(300_000);
  if (store.has("backup-fails")) fail("pg_basebackup failed");
  if (!store.has("local")) fail("Remote instances not supported");
  store.trace("backup");
}

/** The real CLI's answer, from the test that holds the recording. */
export async function askRecording() {
  const schemaDir = call.flags["schema-dir"];
  const body = JSON.stringify({ words: call.words, schemaDir, branch: schemaDir ? undefined : target().branch });
  const {
    status,
    stdout = "",
    stderr,
  } = await (await fetch(store.load("recorded").url, { method: "POST", body })).json();
  if (call.words[0] === "dump" && !existsSync(call.words[1])) writeFileSync(call.words[1], "a recorded dump");
  process.stdout.write(stdout);
  process.stderr.write(stderr);
  throw new Exit(status);
}

export function dump(file) {
  if (store.has("before-dump")) Bun.spawnSync(["/bin/sh", "-c", store.load("before-dump")]);
  writeFileSync(file, "half");
  if (store.has("dump-fails")) fail("No space left on device (os error 28)");
  writeFileSync(file, JSON.stringify(connectToQuery().branch));
}

export function restore(file) {
  if (store.has("before-restore")) Bun.spawnSync(["/bin/sh", "-c", store.load("before-restore")]);
  const connection = connectToQuery();
  if (connection.branch.history.length > 0) fail("cannot restore: the database is not empty");
  if (!readFileSync(file, "utf8").endsWith("}")) fail(`Failed to read dump ${file}`);
  connection.branch = JSON.parse(readFileSync(file, "utf8"));
}
