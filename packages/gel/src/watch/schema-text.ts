import { lstatSync, readFileSync, realpathSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { compileGlob, escapeGlob, type Project, pathInProject, type Target, UserError } from "@gel-watch/config";
import { ruleFiles } from "@gel-watch/engine";

/** The schema's files. */
export function schemaTarget({ root, schemaDir, manifest }: Project): Target {
  let real = join(root, schemaDir);
  try {
    real = realpathSync.native(real);
  } catch {
    // It may be made later.
  }
  if (pathInProject(root, real) === undefined) {
    const message = `the schema folder ${schemaDir} is outside the project, where --migrate cannot watch it`;
    throw new UserError([{ file: manifest, message, remedy: "Move it under the folder that holds the manifest." }]);
  }
  return { essential: true, globs: [compileGlob(`${escapeGlob(schemaDir)}/**/*.{gel,esdl}`, { roots: [] })] };
}

export interface Schema {
  /** The same while the schema reads the same. */
  text: string;
  /** The same only while nothing has written to it. */
  stamp: string;
  /** `gel` reads no subfolder, no dotfile and no symlink. This is whether that leaves it nothing. */
  empty: boolean;
}

export async function readSchema(project: Project): Promise<Schema> {
  const text = new Bun.CryptoHasher("sha256");
  let stamp = "";
  let empty = true;
  for (const path of await ruleFiles(project, schemaTarget(project))) {
    try {
      const file = join(project.root, path);
      const { ctimeMs } = statSync(file);
      const bytes = readFileSync(file);
      text.update(`${path}\0${bytes.length}\0`).update(bytes);
      if (dirname(path) === project.schemaDir && !basename(path).startsWith(".") && lstatSync(file).isFile())
        empty = false;
      stamp += `${path} ${ctimeMs}\n`;
    } catch {
      // A dangling link, which `gel` passes over too, or a file that has just gone and will send a change.
    }
  }
  return { text: text.digest("hex"), stamp, empty };
}
