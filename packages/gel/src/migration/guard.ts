import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gitFolder, gitOperation } from "@gel-watch/engine";
import type { Address } from "../client/target.ts";
import type { History } from "../edgeql/statements.ts";

/** Dev mode drops whatever data the schema has no place for, so it may only ever join the two that it started with. */
export class Guard {
  readonly #start: Address;
  readonly #root: string;
  readonly #gitBranch: string;
  /** A new project names no branch. After a switch away and back it does, and is on the same one all the same. */
  #defaultBranch = "the default one";

  constructor(root: string, start: Address) {
    this.#start = start;
    this.#root = root;
    this.#gitBranch = gitBranch(root);
  }

  learn({ branch }: Address, history: History): void {
    if (branch === undefined) this.#defaultBranch = history.branch;
  }

  /** Why migrating is not safe now, or `undefined` if it is. */
  objection(now: Address): string | undefined {
    const folder = gitFolder(this.#root);
    const operation = folder && gitOperation(folder);
    if (operation) return `a git ${operation} is under way`;
    const pairs = [
      ["the git branch", this.#gitBranch, gitBranch(this.#root)],
      ["the instance", this.#start.instance, now.instance],
      ["the database branch", this.#start.branch ?? this.#defaultBranch, now.branch ?? this.#defaultBranch],
    ];
    const [what, was = "none", is = "none"] = pairs.find(([, first, current]) => first !== current) ?? [];
    return what && `${what} is ${is}, and it was ${was} at the start`;
  }
}

/** The branch's name, or the commit where `HEAD` is detached. */
function gitBranch(root: string): string {
  const folder = gitFolder(root);
  try {
    const head = folder === undefined ? "none" : readFileSync(join(folder, "HEAD"), "utf8").trim();
    if (head !== "ref: refs/heads/.invalid") return head.replace("ref: refs/heads/", "");
    // A repository with a reftable keeps only that placeholder in HEAD.
    const git = (...args: string[]): string =>
      Bun.spawnSync(["git", ...args], { cwd: root })
        .stdout.toString()
        .trim();
    return git("symbolic-ref", "--short", "-q", "HEAD") || git("rev-parse", "HEAD");
  } catch {
    return "unreadable";
  }
}
