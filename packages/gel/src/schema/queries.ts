import { join, posix } from "node:path";
import type { Project } from "@gel-watch/config";
import { compileGlob } from "@gel-watch/config";
import { ruleFiles } from "@gel-watch/engine";
import { contentOf } from "@gel-watch/files";
import type { SourceFile } from "./files.ts";

/** The project's query files: those of the setting `queries`, or else every `.edgeql` file that is no migration. */
export function readQueries(project: Project): SourceFile[] {
  const { root, schemaDir, settings } = project;
  const globs = settings.queries ?? [compileGlob("**/*.edgeql", { roots: [] })];
  const history = ["migrations", "fixups"].map((name) => `${posix.join(schemaDir, name)}/`);
  const paths = ruleFiles(project, { globs });
  return paths.flatMap((path) => {
    // A file that is gone, or cannot be read, is not broken by a plan.
    const text = history.some((folder) => path.startsWith(folder)) ? undefined : contentOf(join(root, path));
    return text === undefined ? [] : { name: posix.basename(path), path, text };
  });
}
