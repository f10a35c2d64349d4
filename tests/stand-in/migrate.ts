import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import {
  call,
  connect,
  connectToQuery,
  fail,
  findRoot,
  readManifest,
  runHooks,
  skipHooks,
  takeLock,
  trace,
} from "./world.ts";

const BEFORE = ["migration.apply.before", "schema.update.before"];
const AFTER = ["migration.apply.after", "schema.update.after"];

function filesIn(folder, pattern) {
  const names = existsSync(folder) ? readdirSync(folder).filter((name) => pattern.test(name)) : [];
  return names
    .sort()
    .map((name) => ({ name, path: join(folder, name), text: readFileSync(join(folder, name), "utf8") }));
}

/** Here, a migration's body is the whole schema that it leads to. */
export function readMigrations(schemaDir) {
  return filesIn(join(schemaDir, "migrations"), /\.edgeql$/).map(({ name, text }) => {
    const [, id, schema] = /CREATE MIGRATION (\w+) ONTO \w+ \{(.*)\};/s.exec(text);
    return { id, name, schema: schema.trim() };
  });
}

/** Here, a schema is wrong from the word ERROR on, and the rest of the file is the message. */
function readSchema(schemaDir) {
  const files = filesIn(schemaDir, /^[^.].*\.(gel|esdl)$/);
  for (const { path, text } of files) {
    const at = text.indexOf("ERROR ");
    if (at < 0) continue;
    const lines = text.slice(0, at).split("\n");
    const error = process.env.NO_COLOR ? "error" : "\x1b[31merror\x1b[0m";
    console.error(
      `${error}: ${text.slice(at + 6).trim()}\n  ┌─ ${path}:${lines.length}:${lines.at(-1).length + 1}\n  │\n${lines.length} │ …\n  │ ^ error\n`,
    );
    fail("cannot proceed until schema files are fixed");
  }
  return files.map(({ text }) => text.trim()).join("\n");
}

/** The after-hooks here ignore `--skip-hooks`. */
export function applyFiles(branch, pending, action = "migrate") {
  if (!skipHooks) runHooks(...BEFORE);
  for (const { id, name } of pending) console.error(`Applying ${id} (${name})\n... parsed\n... applied`);
  trace(action);
  branch.commit({ history: [...branch.history, ...pending.map(({ id }) => id)], schema: pending.at(-1).schema });
  runHooks(...AFTER);
}

export function migrate() {
  const branch = connectToQuery();
  const manifest = readManifest();
  takeLock();
  const schemaDir = resolve(
    call.flags["schema-dir"] ?? join(findRoot() ?? ".", manifest.project?.["schema-dir"] ?? "dbschema"),
  );
  const files = readMigrations(schemaDir);
  const ids = files.map(({ id }) => id);
  const last = call.flags["to-revision"]
    ? ids.findIndex((id) => id.startsWith(call.flags["to-revision"])) + 1
    : ids.length;
  const pending = files.slice(0, last).filter(({ id }) => !branch.history.includes(id));
  const inDevMode = branch.history.some((id) => id.startsWith("m1dev"));
  if (!call.flags["dev-mode"]) {
    if (pending.length > 0) applyFiles(branch, pending);
    else console.error(`Everything is up to date. Revision ${branch.history.at(-1) ?? "initial"}`);
    return;
  }

  console.error("Automatic backup is enabled before applying migrations.\nRead more at the documentation.");
  if (pending.length > 0 && inDevMode) branch.commit({ history: ids });
  else if (pending.length > 0) applyFiles(branch, pending);
  const now = connect();
  const schema = readSchema(schemaDir);
  if (schema === now.schema) return;
  if (!skipHooks) runHooks(...BEFORE);
  trace("migrate in dev mode");
  now.commit({ history: [...now.history, `m1dev${now.history.length}`], schema });
  if (!skipHooks) runHooks(...AFTER);
}
