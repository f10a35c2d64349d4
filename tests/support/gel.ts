import { mkdirSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { HOOK_NAMES } from "../../packages/config/src/project.ts";
import { CHECKOUT } from "./build.ts";
import { project } from "./command.ts";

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

/** An initialised project with every hook, and the stand-in for `gel` on its PATH. */
export function gelProject({ scripts, files, ...rest } = {}) {
  const folder = project({
    hooks: tracingHooks(scripts),
    files: { "dbschema/default.gel": "type A;", ...files },
    ...rest,
  });
  mkdirSync(folder.path("../bin"));
  symlinkSync(join(CHECKOUT, "tests/stand-in/gel.ts"), folder.path("../bin/gel"));
  const gel = {
    set: (name, value = true) => folder.write(`../gel/${name}`, JSON.stringify(value)),
    unset: (name) => rmSync(folder.path(`../gel/${name}`)),
    get: (name) => JSON.parse(folder.read(`../gel/${name}`) || "null"),
    calls: () => folder.lines("../gel/calls").map((line) => JSON.parse(line)),
  };
  gel.set("link", { instance: "dev", branch: "main" });
  return Object.assign(folder, {
    gel,
    /** The hooks and `gel`'s actions since the last call, in order. */
    trace() {
      const lines = folder.lines("../trace");
      folder.write("../trace", "");
      return lines;
    },
    addMigration: (n, schema = "type A;") =>
      folder.write(
        `dbschema/migrations/0000${n}-m1f${n}.edgeql`,
        `CREATE MIGRATION m1f${n} ONTO ${n > 1 ? `m1f${n - 1}` : "initial"} {${schema}};`,
      ),
  });
}
