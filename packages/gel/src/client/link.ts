/*
 * A project's link: the folder of small files in which `gel` and every client library look up its instance and branch.
 *
 * The branch is written here directly, since `gel branch switch` also changes the branch in the instance's credentials. That
 * would move every other checkout that names no branch of its own.
 */

import { cpSync, existsSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { basename, join, toNamespacedPath } from "node:path";
import { listing, stampOfFiles } from "@gel-watch/files";
import { writeAtomically } from "@gel-watch/state";
import { Gel } from "../cli/gel.ts";
import type { Context } from "../context.ts";

/** A symlink to the project's folder, whose time changes with each new file there. Its name depends on the CLI's version. */
const WAY_BACK = /^project-(?:path|link)$/;

let configFolder = "";

/** Where `gel` keeps links and credentials. */
export async function findConfigFolder(context: Context): Promise<string> {
  configFolder ||= (await new Gel(context).ask(["info", "--get", "config-dir"])).stdout.trim();
  return configFolder;
}

export function isLinked(configFolder: string, root: string): boolean {
  return existsSync(join(linkFolder(configFolder, root), "instance-name"));
}

/** Makes this the project's current branch. A project with no link gets one to the instance of the project `like`. */
export function setLinkedBranch(configFolder: string, root: string, branch: string, like = root): void {
  const folder = linkFolder(configFolder, root);
  if (isLinked(configFolder, root)) {
    if (existsSync(join(folder, "branch"))) writeAtomically(join(folder, "branch"), branch);
    writeAtomically(join(folder, "database"), branch);
    return;
  }
  // The folder gets its name last, so that the project never leads to the other one's branch.
  const unfinished = join(configFolder, "projects", `.~${basename(folder)}`);
  const filter = (path: string): boolean => !WAY_BACK.test(basename(path)) && !/[\\/]branch$|\.lock$/.test(path);
  for (const path of [unfinished, folder]) rmSync(path, { recursive: true, force: true });
  cpSync(linkFolder(configFolder, like), unfinished, { recursive: true, filter });
  writeFileSync(join(unfinished, "project-path"), root);
  writeFileSync(join(unfinished, "database"), branch);
  renameSync(unfinished, folder);
}

/**
 * Changes when the project is linked anew or switches its branch, and when credentials are replaced. While it stays the same,
 * `gel` need not be asked where the database is.
 */
export function linkStamp(configFolder: string, root: string, credentialsFile: string | undefined): string {
  const files = [linkFolder(configFolder, root), join(configFolder, "credentials")].flatMap((folder) =>
    listing(folder).flatMap(({ name }) => (WAY_BACK.test(name) || name.endsWith(".lock") ? [] : join(folder, name))),
  );
  return stampOfFiles(...files, credentialsFile ?? "");
}

function linkFolder(configFolder: string, root: string): string {
  const digest = Bun.CryptoHasher.hash("sha1", toNamespacedPath(root), "hex");
  return join(configFolder, "projects", `${basename(root)}-${digest}`);
}
