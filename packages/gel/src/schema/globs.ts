import { join } from "node:path";
import type { GlobSet, Project } from "@gel-watch/config";
import { compileGlob, escapeGlob, pathInProject } from "@gel-watch/config";
import { realPath } from "@gel-watch/files";
import { UserError } from "@gel-watch/problems";

/** The schema's files and the migration files. Throws a `UserError` where they cannot be watched. */
export function schemaGlobs({ root, schemaDir, manifest }: Project): GlobSet {
  if (pathInProject(root, realPath(join(root, schemaDir))) === undefined) {
    const message = `the schema folder ${schemaDir} is outside the project, where --migrate cannot watch it`;
    throw new UserError([{ file: manifest, message, remedy: "Move it under the folder that holds the manifest." }]);
  }
  const patterns = ["**/*.{gel,esdl}", "migrations/*.edgeql"];
  return {
    essential: true,
    globs: patterns.map((each) => compileGlob(`${escapeGlob(schemaDir)}/${each}`, { roots: [] })),
  };
}
