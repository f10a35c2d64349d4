import type { Project } from "@gel-watch/config";
import { gitBranch, haveSameFiles } from "@gel-watch/git";
import type { Address } from "../client/target.ts";
import { serverOf } from "../client/target.ts";
import type { Hold } from "../migration/state.ts";
import type { SchemaFiles } from "../schema/files.ts";
import { readSchemaFiles } from "../schema/files.ts";

/** The two ends of a migration. */
export interface MigrationEnds {
  gitBranch: string;
  /** For the user. Only `server` tells two apart. */
  instance: string;
  server: string;
  /** Missing for the server's default branch, until a connection has told its name. */
  branch: string | undefined;
}

export function endsOf(root: string, address: Address, branch = address.branch): MigrationEnds {
  const server = serverOf(address);
  return { gitBranch: gitBranch(root), instance: `${address.instance ?? "the one"} at ${server}`, server, branch };
}

/** Dev mode drops whatever data the schema has no place for, so it joins another git branch or database only when asked to. */
export class Guard {
  #allowed: MigrationEnds;
  /** Of the files as they last were on the git branch that is allowed. */
  #digest: string;

  constructor(project: Project, address: Address) {
    this.#allowed = endsOf(project.root, address);
    this.#digest = readSchemaFiles(project).digest;
  }

  allow(place: MigrationEnds, { digest }: SchemaFiles): void {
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
        (digest ?? readSchemaFiles(project).digest) === this.#digest ||
        (digest && haveSameFiles(project.root, project.schemaDir, was, is));
      if (!isSame) return;
      this.#allowed = { ...this.#allowed, gitBranch: is };
    }
    this.#digest = digest ?? this.#digest;
  }

  allowsDatabase({ server, branch = this.#allowed.branch }: MigrationEnds): boolean {
    return server === this.#allowed.server && branch === this.#allowed.branch;
  }

  /** Why migrating here needs the user's word, or `undefined` if it does not. */
  objection(is: MigrationEnds): Hold | undefined {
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
