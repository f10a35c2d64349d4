import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Project } from "@gel-watch/config";
import { gitFolder } from "@gel-watch/engine";
import { type Address, serverOf } from "../client/target.ts";
import type { Hold } from "../migration/state.ts";
import { readSchemaFiles, type SchemaFiles } from "../schema/files.ts";

/** The two ends of a migration. */
export interface Place {
  gitBranch: string;
  /** For the user. Only `server` tells two apart. */
  instance: string;
  server: string;
  /** Missing for the server's default branch, until a connection has told its name. */
  branch: string | undefined;
}

export function placeOf(root: string, address: Address, branch = address.branch): Place {
  const server = serverOf(address);
  return { gitBranch: gitBranch(root), instance: `${address.instance ?? "the one"} at ${server}`, server, branch };
}

/** Dev mode drops whatever data the schema has no place for, so it joins another git branch or database only when asked to. */
export class Guard {
  #allowed: Place;
  /** Of the files as they last were on the git branch that is allowed. */
  #digest: string;

  constructor(project: Project, address: Address) {
    this.#allowed = placeOf(project.root, address);
    this.#digest = readSchemaFiles(project).digest;
  }

  allow(place: Place, { digest }: SchemaFiles): void {
    this.#allowed = place;
    this.#digest = digest;
  }

  /** A project that names no branch has told the name of its default one. After a switch away and back it does name it. */
  learnDefaultBranch(name: string): void {
    this.#allowed = { ...this.#allowed, branch: this.#allowed.branch ?? name };
  }

  /** Follows git to a branch that has brought no other schema or migration files with it. */
  followGit(project: Project, digest?: string): void {
    const [was, is] = [this.#allowed.gitBranch, gitBranch(project.root)];
    if (was !== is) {
      // The user may have saved since the switch. Then only git can tell that the switch itself changed nothing.
      const isSame =
        (digest ?? readSchemaFiles(project).digest) === this.#digest || (digest && haveSameSchema(project, was, is));
      if (!isSame) return;
      this.#allowed = { ...this.#allowed, gitBranch: is };
    }
    this.#digest = digest ?? this.#digest;
  }

  allowsDatabase({ server, branch = this.#allowed.branch }: Place): boolean {
    return server === this.#allowed.server && branch === this.#allowed.branch;
  }

  /** Why migrating here needs the user's word, or `undefined` if it does not. */
  objection(is: Place): Hold | undefined {
    const was = this.#allowed;
    const git =
      was.gitBranch === is.gitBranch ? [] : [`the git branch is ${is.gitBranch}, and it was ${was.gitBranch}`];
    const database =
      was.server === is.server
        ? `the database branch is ${is.branch}, and it was ${was.branch ?? "the default one"}`
        : `the instance is ${is.instance}, and it was ${was.instance}`;
    const why = [...git, ...(this.allowsDatabase(is) ? [] : [database])].join("; ");
    return why === "" ? undefined : { reason: git.length > 0 ? "git-branch" : "paused", why };
  }
}

/** The branch's name, or the commit where `HEAD` is detached. */
function gitBranch(root: string): string {
  const folder = gitFolder(root);
  try {
    const head = folder === undefined ? "none" : readFileSync(join(folder, "HEAD"), "utf8").trim();
    if (head !== "ref: refs/heads/.invalid") return head.replace("ref: refs/heads/", "");
    // A repository with a reftable keeps only that placeholder in HEAD.
    return git(root, "symbolic-ref", "--short", "-q", "HEAD") || git(root, "rev-parse", "HEAD") || "unreadable";
  } catch {
    return "unreadable";
  }
}

/** Whether two branches or commits have the same schema folder. In doubt, they do not. */
function haveSameSchema({ root, schemaDir }: Project, was: string, is: string): boolean {
  const commits = [was, is].map((name) =>
    git(root, "rev-parse", "-q", "--verify", `${/^[0-9a-f]{40,}$/.test(name) ? "" : "refs/heads/"}${name}`),
  );
  if (!commits[0] || !commits[1]) return false;
  return (
    git(root, "--literal-pathspecs", "diff-tree", "-r", "--name-only", commits[0], commits[1], "--", schemaDir) === ""
  );
}

/** `undefined` if git fails, or is missing. */
function git(cwd: string, ...args: string[]): string | undefined {
  try {
    const { success, stdout } = Bun.spawnSync(["git", ...args], { cwd });
    return success ? stdout.toString().trim() : undefined;
  } catch {
    return undefined;
  }
}
