import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Glob, Project, Rule } from "@gel-watch/config";
import { MANIFEST_NAMES, pathInProject, SCRATCH_FILE, Selector, SKIPPED_FOLDERS } from "@gel-watch/config";
import { ownFiles, ruleFiles } from "@gel-watch/engine";
import { realPath } from "@gel-watch/files";
import { Gitignore, ignoredPart } from "@gel-watch/git";
import { quote } from "@gel-watch/problems";
import { coverage, nearMiss } from "./check/near-miss.ts";

function covers(glob: Glob, path: string, skipping = false): boolean {
  return coverage([glob], skipping)(path);
}

/** The first symlink on a path that leads out of the project, if any. */
function linkOut(root: string, path: string): string | undefined {
  const ways = path.split("/").map((_, index, names) => names.slice(0, index + 1).join("/"));
  return ways.find(
    (way) => existsSync(join(root, way)) && pathInProject(root, realPath(join(root, way))) === undefined,
  );
}

function whyNot({ root, settings }: Project, rule: Rule, path: string): string {
  const included = rule.globs.filter(({ exclude }) => !exclude);
  const matching = included.filter((glob) => covers(glob, path));
  if (matching.length === 0) {
    const hint = included.map((glob) => nearMiss(glob, [path])?.hint).find(Boolean);
    return included.length === 0
      ? "it watches no files"
      : `no match for ${rule.files.join(", ")}${hint ? `; ${hint}` : ""}`;
  }
  if (SCRATCH_FILE.test(path.split("/").at(-1) ?? "")) return "editors' scratch files are always ignored";
  if (!matching.some((glob) => covers(glob, path, true))) {
    return `${path.split("/").find((name) => SKIPPED_FOLDERS.includes(name))} is ignored unless a glob names it`;
  }
  const own = rule.globs.find((glob) => glob.exclude && covers(glob, path));
  if (own) return `ignored by ${quote(own.source)} in the rule's ${own.source.startsWith("!") ? "files" : "ignore"}`;
  const shared = settings.ignore.find((glob) => covers(glob, path));
  if (shared) return `ignored by ${quote(shared.source)} in the ignore setting`;
  const byGit = settings.gitignore && ignoredPart(new Gitignore(root).atRoot, path);
  return byGit
    ? `${byGit} is ignored by a .gitignore or another of git's ignore files, and the gitignore setting is on`
    : "ignored: gel-watch writes it (its logfile, output or state)";
}

/** For each rule, why a file does not trigger it, or `undefined` if it does. The verdict is the watcher's own. */
export function explainPath(project: Project, path: string): Map<Rule, string | undefined> {
  const triggered = Selector.atRoot(project, project.rules, ownFiles(project)).pathMatcher()(path);
  const link = linkOut(project.root, path);
  const reasons = new Map<Rule, string | undefined>();
  for (const rule of project.rules) {
    if (!triggered.includes(rule)) reasons.set(rule, whyNot(project, rule, path));
    else reasons.set(rule, link && `${link} is a symlink out of the project, and what is behind it is not watched`);
  }
  return reasons;
}

/** The other names under which rules see the same file. */
export function aliasesOf(project: Project, path: string): string[] {
  const real = (name: string): string => realPath(resolve(project.root, name));
  const target = real(path);
  const others = ruleFiles(project, ...project.rules).filter((other) => other !== path);
  return others.filter((other) => real(other) === target);
}

/** What saving a file does, besides triggering rules. */
export function otherEffects({ schemaDir, rules }: Project, path: string): string[] {
  if (MANIFEST_NAMES.includes(path)) return ["Saving it reloads the rules."];
  if (path === "gel.local.toml") return ["Under --sync, saving it applies it."];
  if (/(^|\/)[^./][^/]*\.(gel|esdl)$/.test(path) && (schemaDir === "." || path.startsWith(`${schemaDir}/`)))
    return ["Under --migrate, saving it migrates the database."];
  return rules.length === 0 ? ["The manifest has no rules. `gel-watch init` adds some."] : [];
}
