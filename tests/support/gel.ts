import { mkdirSync, symlinkSync } from "node:fs";
import { join, relative } from "node:path";
import { HOOK_NAMES } from "../../packages/config/src/project.ts";
import { migrationsIn } from "../stand-in/history.ts";
import { startServer } from "../stand-in/server.ts";
import { linkFolder, openStore } from "../stand-in/store.ts";
import { CHECKOUT } from "./build.ts";
import { afterTest } from "./cleanup.ts";
import { project } from "./command.ts";
import { migrationFile, migrationFiles } from "./migration-files.ts";

/** The names that `addMigration` gives the first two files, if it is given no DDL. */
export const [FIRST, SECOND] = migrationFiles("CREATE TYPE default::A;", "").map(({ id }) => id);

export const BEFORE = ["migration.apply.before", "schema.update.before"];
export const AFTER = ["migration.apply.after", "schema.update.after"];

/** Every hook, in reverse order, each adding its name to the trace. `more` adds to their scripts. */
export function tracingHooks(more = {}, suffix = "") {
  const hooks = {};
  for (const name of HOOK_NAMES.toReversed()) {
    const [a, b, side] = name.split(".");
    const script = [`echo ${name}${suffix} >>$HOME/trace`, more[name]].filter(Boolean).join("; ");
    hooks[a] = { ...hooks[a], [b]: { ...hooks[a]?.[b], [side]: script } };
  }
  return hooks;
}

/** An initialised project with every hook, and the stand-in for `gel` on its PATH and for the server on loopback. */
export function gelProject({ scripts, files, ...rest } = {}) {
  return withStandIns(
    project({
      hooks: tracingHooks(scripts),
      files: { "dbschema/default.gel": "type A;", ...files },
      ...rest,
    }),
  );
}

export function withStandIns(folder) {
  // Bun is named in full, since some tests keep it off PATH.
  const standIn = `'${process.execPath}' --no-env-file --config=/dev/null '${join(CHECKOUT, "tests/stand-in/gel.ts")}'`;
  folder.write("../bin/gel", `#!/bin/sh\nexec ${standIn} "$@"\n`, { mode: 0o755 });
  const store = openStore(folder.outside);
  const server = startServer(store);
  afterTest(() => server.stop());
  const logged = (name) => folder.lines(`../gel/${name}`).map((line) => JSON.parse(line));
  const gel = {
    set: store.save,
    unset: store.remove,
    get: (name) => store.load(name, null),
    /** The names of the types of a branch. */
    types: (branch = "dev.main") => Object.keys(store.load(`branch.${branch}`, {}).types ?? {}),
    /** What the CLI and the server have been asked. */
    calls: () => logged("calls"),
    statements: () => logged("statements"),
    server,
  };
  gel.set("link", { instance: "dev", branch: "main" });
  folder.write(relative(folder.root, join(linkFolder(folder.outside, folder.root), "instance-name")), "dev");
  // Where a watcher looks to see whether the project's link has changed.
  mkdirSync(folder.path("../gel-config/credentials"), { recursive: true });
  symlinkSync("../../gel/link", folder.path("../gel-config/credentials/link"));
  return Object.assign(folder, {
    gel,
    branch: "main",
    /** Runs a statement through another branch. */
    onServer: (statement) => folder.sh(`gel query -b aside '${statement}'`),
    /** The hooks and `gel`'s actions since the last call, in order. */
    trace() {
      const lines = folder.lines("../trace");
      folder.write("../trace", "");
      return lines;
    },
    addMigration(n, ddl = n === 1 ? "CREATE TYPE default::A;" : "") {
      const { path, text } = migrationFile(n, migrationsIn(folder.path("dbschema"))[n - 2]?.id ?? "initial", ddl);
      folder.write(path, text);
    },
  });
}
