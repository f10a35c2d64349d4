import { isAbsolute } from "node:path";
import type { GlobSet, Project } from "@gel-watch/config";
import { Selector } from "@gel-watch/config";
import { realPath } from "@gel-watch/files";
import { stateFolder } from "@gel-watch/state";
import { listFiles, listFolders } from "@gel-watch/watcher";
import { redirectedOutput } from "./redirected-output.ts";

/** What gel-watch itself writes, and no rule may hear of: it would trigger the run that writes it. */
export function ownFiles({ root, settings: { logfile } }: Project): string[] {
  const written = [stateFolder(root), ...(logfile ? [logfile, `${logfile}.1`] : [])];
  const paths = [...written, ...redirectedOutput(root)].flatMap((path) => [path, realPath(path)]);
  // Output that goes into a pipe leads to a name such as `pipe:[123]`, which is no path.
  return paths.filter((path) => isAbsolute(path));
}

/** The files that any of these match now, in order. */
export function ruleFiles(project: Project, ...targets: GlobSet[]): string[] {
  const selector = Selector.atRoot(project, targets, ownFiles(project));
  const match = selector.pathMatcher();
  return listFiles(project.root, selector).filter((path) => match(path).length > 0);
}

/** How many files each of these matches now, from one walk. */
export function countMatches<T extends GlobSet>(project: Project, targets: T[]): Map<T, number> {
  const selector = Selector.atRoot(project, targets, ownFiles(project));
  const counts = new Map<T, number>();
  for (const target of listFiles(project.root, selector).flatMap(selector.pathMatcher())) {
    counts.set(target, (counts.get(target) ?? 0) + 1);
  }
  return counts;
}

/** How many folders have to be watched for these. */
export function countFolders(project: Project, targets: GlobSet[]): number {
  return listFolders(project.root, Selector.atRoot(project, targets, ownFiles(project))).length;
}
