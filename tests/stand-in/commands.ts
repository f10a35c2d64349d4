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
  isOn,
  load,
  readManifest,
  runHooks,
  save,
  skipHooks,
  takeLock,
  trace,
} from "./world.ts";

export function projectInfo() {
  const link = findRoot() && load("link");
  if (!link) fail("Project is not initialized. Run `gel project init`.");
  readManifest();
  console.log(JSON.stringify({ branch: link.branch, "instance-name": link.instance, root: findRoot() }, null, 2));
}

export function projectInit() {
  if (load("link")) fail("Project is already initialized.");
  const root = call.flags["project-dir"] ?? findRoot() ?? process.cwd();
  if (!existsSync(join(root, "gel.toml"))) writeFileSync(join(root, "gel.toml"), "[instance]\n");
  process.chdir(root);
  readManifest();
  trace("project init");
  save("link", { instance: "dev", branch: "main" });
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
    save("link", { ...load("link"), branch: name });
  } else {
    if (!call.flags["non-interactive"])
      await confirm(`Do you really want to wipe the contents of the branch "${name}"?`);
    connect(name).commit({ history: [], schema: "" });
  }
  trace(`branch ${verb}`);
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
  const pending = theirs.history
    .filter((id) => !ours.history.includes(id))
    .map((id) => ({ id, name: id, schema: theirs.schema }));
  if (verb === "rebase" && isOn("rebase-fails"))
    console.error("gel error: could not rebase\nCleaning up cloned branch...");
  else if (pending.length > 0 && !call.flags["no-apply"]) applyFiles(ours, pending, `branch ${verb}`);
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
  trace("configure apply");
  runHooks("config.update.after");
}

export function query(text) {
  const configure =
    /^configure current branch (?:reset force_database_error|set force_database_error := '((?:[^'\\]|\\['\\])*)')$/.exec(
      text,
    );
  if (configure)
    return save(`error.${connect().key}`, configure[1] ? JSON.parse(configure[1].replace(/\\(.)/g, "$1")) : null);
  const { name, history } = connectToQuery();
  const settings = /^select cfg::Config \{ ([\w, ]+) \}$/.exec(text)?.[1].split(", ");
  if (settings) {
    const known = load("settings", {});
    const unknown = settings.find((setting) => !(setting in known));
    if (unknown) fail(`InvalidReferenceError: object type 'cfg::Config' has no link or property '${unknown}'`);
    return console.log(JSON.stringify([Object.fromEntries(settings.map((setting) => [setting, known[setting]]))]));
  }
  if (text.includes("not exists .<parents")) return console.log(JSON.stringify(history.slice(-1)));
  if (text.includes("array_agg(schema::Migration.name)"))
    return console.log(JSON.stringify([{ branch: name, history }]));
  fail("EdgeQLSyntaxError: Unexpected token");
}
