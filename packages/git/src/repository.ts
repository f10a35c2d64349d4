import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { attempt } from "@gel-watch/files";

/** A git hook is given these for its own repository. They would make git answer for that one in any other. */
const HOOK_VARIABLES = /^GIT_(?:DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|PREFIX)$/;

/** What decides which files a repository ignores, besides its `.gitignore` files. */
export interface IgnoreSetup {
  /** The user's global ignore file, and then `info/exclude`. A later one wins. */
  ignoreFiles: string[];
  ignoreCase: boolean;
  /** Files that a pattern matches and that are tracked all the same, from the top of the repository. */
  tracked: string[];
  /** The files that this answer depends on. */
  sources: string[];
}

export function isRepository(folder: string): boolean {
  return existsSync(join(folder, ".git"));
}

/** The nearest folder, at or above this one, that holds a `.git`. */
export function repositoryTop(folder: string): string | undefined {
  if (isRepository(folder)) return folder;
  return dirname(folder) === folder ? undefined : repositoryTop(dirname(folder));
}

/** Asks git. Where git is missing or refuses the repository, the usual places are assumed. */
export function askIgnoreSetup(top: string): IgnoreSetup {
  const { HOME = "/", XDG_CONFIG_HOME, GIT_CONFIG_GLOBAL } = process.env;
  const userFolder = join(XDG_CONFIG_HOME || join(HOME, ".config"), "git");
  const inside = ["info/exclude", "index", "config"];
  const wanted = [...inside.flatMap((name) => ["--git-path", name]), "--show-cdup"];
  const paths = git(top, "rev-parse", ...wanted)?.split("\n") ?? [];
  // While a repository is being made, git refuses it or answers for the one around it, and the way up is then not empty.
  const unfinished = paths[inside.length] === "" ? [] : [join(top, ".git")];
  const [exclude = "", ...others] = inside.map((name, at) => resolve(top, paths[at] || `.git/${name}`));
  const setting = (type: string, name: string): string | undefined =>
    git(top, "config", "-z", `--type=${type}`, "--get", name)?.split("\0")[0];
  const ignoreFiles = [resolve(top, setting("path", "core.excludesFile") ?? join(userFolder, "ignore")), exclude];
  return {
    ignoreFiles,
    ignoreCase: setting("bool", "core.ignoreCase") === "true",
    tracked: git(top, "ls-files", "-z", "--cached", "--ignored", "--exclude-standard")?.split("\0").slice(0, -1) ?? [],
    sources: [...others, ...unfinished, GIT_CONFIG_GLOBAL || join(HOME, ".gitconfig"), join(userFolder, "config")],
  };
}

/** Its output, or `undefined` if it failed. */
export function git(cwd: string, ...args: string[]): string | undefined {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !HOOK_VARIABLES.test(name)));
  // A repository's settings can name a file monitor, which reading its index would start.
  return outputOfGit(["-c", "core.fsmonitor=", ...args], { cwd, env });
}

export function outputOfGit(args: string[], options: { cwd: string; env?: NodeJS.ProcessEnv }): string | undefined {
  const result = attempt(() => Bun.spawnSync(["git", ...args], options));
  return result?.success ? result.stdout.toString() : undefined;
}
