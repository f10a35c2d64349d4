import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { migrationId } from "../support/migration-files.ts";

export function filesIn(folder, pattern) {
  const names = existsSync(folder) ? readdirSync(folder).filter((name) => pattern.test(name)) : [];
  return names
    .sort()
    .map((name) => ({ name, path: join(folder, name), text: readFileSync(join(folder, name), "utf8") }));
}

export function migrationsIn(schemaDir) {
  return filesIn(join(schemaDir, "migrations"), /\.edgeql$/).map(({ name, path, text }) => {
    const [, id, parent, ddl] = /CREATE MIGRATION (\w+) ONTO (\w+) \{(.*)\};/s.exec(text);
    return { id, parent, name, path, ddl };
  });
}

/** What `gel` has against these files, in its words and its order. */
export function historyProblem(files) {
  for (const [at, { parent, path }] of files.entries()) {
    const twin = files.slice(0, at).find((other) => other.parent === parent);
    if (twin) return `Two files "${twin.path}" and "${path}" have the same parent revision "${parent}".`;
  }
  for (const [at, { parent, path }] of files.entries()) {
    const [wanted, number] = [files[at - 1]?.id ?? "initial", String(at + 1).padStart(5, "0")];
    if (parent !== wanted)
      return `could not find file \`${number}.edgeql\` with parent migration "${wanted}" (perhaps ${path} should be fixed?)`;
  }
  const edited = files.find(({ id, parent, ddl }) => id !== migrationId(parent, ddl));
  if (!edited) return undefined;
  const { id, parent, path, ddl } = edited;
  return `could not read migration file ${path}\n  Caused by: \n Migration name should be: \n  ${migrationId(parent, ddl)}, but \n  ${id} found instead.`;
}
