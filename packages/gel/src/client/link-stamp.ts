import { readdirSync, statSync } from "node:fs";
import { basename, join } from "node:path";

/**
 * Changes when `gel` links the project anew or switches its branch, and when credentials are replaced. While it stays the
 * same, `gel` need not be asked where the database is. `gel` keeps a project's link in a folder named after the project's.
 */
export function linkStamp(configFolder: string, root: string, credentialsFile: string | undefined): string {
  const links = pathsIn(join(configFolder, "projects")).filter((path) => basename(path).startsWith(basename(root)));
  const files = [...links, join(configFolder, "credentials")]
    .flatMap(pathsIn)
    .filter((path) => !path.endsWith(".lock"));
  return JSON.stringify([...files, credentialsFile ?? ""].map(stampOf));
}

function pathsIn(folder: string): string[] {
  try {
    // A link's `project-path` leads to the project's folder, whose time changes with each new file there.
    return readdirSync(folder).flatMap((name) => (name === "project-path" ? [] : join(folder, name)));
  } catch {
    return [];
  }
}

function stampOf(path: string): unknown {
  try {
    const { ino, ctimeMs } = statSync(path, { throwIfNoEntry: false }) ?? {};
    return [path, ino, ctimeMs];
  } catch {
    return path;
  }
}
