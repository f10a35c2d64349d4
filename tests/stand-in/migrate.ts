import { mkdirSync, writeFileSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { migrationFile } from "../support/migration-files.ts";
import { filesIn, historyProblem, migrationsIn } from "./history.ts";
import { applyDdl, diff, parseSchema } from "./schema.ts";
import { call, connectToQuery, fail, findRoot, readManifest, runHooks, skipHooks, store, takeLock } from "./world.ts";

const BEFORE = ["migration.apply.before", "schema.update.before"];
const AFTER = ["migration.apply.after", "schema.update.after"];

function schemaFolder() {
  return resolve(
    call.flags["schema-dir"] ?? join(findRoot() ?? ".", readManifest().project?.["schema-dir"] ?? "dbschema"),
  );
}

export function readMigrations(schemaDir = schemaFolder()) {
  const files = migrationsIn(schemaDir);
  const problem = historyProblem(files);
  return problem ? fail(`could not read migrations in ${schemaDir}/migrations\n  Caused by: ${problem}`) : files;
}

function readSchema(schemaDir) {
  const parts = filesIn(schemaDir, /^[^.].*\.(gel|esdl)$/).map(({ path, text }) => {
    try {
      return parseSchema(text);
    } catch ({ message, offset }) {
      const lines = text.slice(0, offset).split("\n");
      const error = process.env.NO_COLOR ? "error" : "\x1b[31merror\x1b[0m";
      const place = `${path}:${lines.length}:${lines.at(-1).length + 1}`;
      console.error(`${error}: ${message}\n  ┌─ ${place}\n  │\n${lines.length} │ …\n  │ ^ error\n`);
      return fail("cannot proceed until schema files are fixed");
    }
  });
  return Object.assign({}, ...parts);
}

const ddlBetween = (from, to) =>
  diff(from, to)
    .map(({ text }) => text)
    .join("\n");

/** The after-hooks here ignore `--skip-hooks`. */
export function applyFiles(connection, pending, action = "migrate") {
  if (!skipHooks) runHooks(...BEFORE);
  for (const { id, name, ddl } of pending) {
    console.error(`Applying ${id} (${name})\n... parsed\n... applied`);
    connection.migrate(ddl, id);
  }
  store.trace(action);
  runHooks(...AFTER);
}

export function createMigration() {
  const [folder, types] = [schemaFolder(), {}];
  const files = readMigrations(folder);
  for (const { ddl } of files) applyDdl(types, ddl);
  const { path, text } = migrationFile(
    files.length + 1,
    files.at(-1)?.id ?? "initial",
    ddlBetween(types, readSchema(folder)),
  );
  mkdirSync(join(folder, "migrations"), { recursive: true });
  writeFileSync(join(folder, "migrations", basename(path)), text);
}

export function migrate() {
  const connection = connectToQuery();
  const { history } = connection.branch;
  const schemaDir = schemaFolder();
  takeLock();
  const files = readMigrations(schemaDir);
  const ids = files.map(({ id }) => id);
  const last = call.flags["to-revision"]
    ? ids.findIndex((id) => id.startsWith(call.flags["to-revision"])) + 1
    : ids.length;
  const pending = files.slice(0, last).filter(({ id }) => !history.includes(id));
  if (!call.flags["dev-mode"]) {
    if (pending.length > 0) applyFiles(connection, pending);
    else console.error(`Everything is up to date. Revision ${history.at(-1) ?? "initial"}`);
    return;
  }

  console.error("Automatic backup is enabled before applying migrations.\nRead more at the documentation.");
  const inDevMode = history.some((id) => id.startsWith("m1dev"));
  if (pending.length > 0 && inDevMode) connection.branch = { ...connection.branch, history: ids };
  else if (pending.length > 0) applyFiles(connection, pending);
  const ddl = ddlBetween(connection.branch.types, readSchema(schemaDir));
  if (ddl === "") return;
  if (!skipHooks) runHooks(...BEFORE);
  connection.migrate(ddl);
  store.trace("migrate in dev mode");
  if (!skipHooks) runHooks(...AFTER);
}
