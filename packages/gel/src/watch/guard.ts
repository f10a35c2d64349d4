import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gitFolder, gitOperation } from "@gel-watch/engine";
import type { Link } from "../cli/project-info.ts";

/** Dev mode drops whatever data the schema has no place for, so it may only ever join the two that it started with. */
export class Guard {
  readonly link: Link;
  readonly #root: string;
  readonly #gitBranch: string;

  constructor(root: string, link: Link) {
    this.link = link;
    this.#root = root;
    this.#gitBranch = gitBranch(root);
  }

  /** Why migrating is not safe now, or `undefined` if it is. */
  objection(now: Link): string | undefined {
    const folder = gitFolder(this.#root);
    const operation = folder && gitOperation(folder);
    if (operation) return `a git ${operation} is under way`;
    const pairs = [
      ["the git branch", this.#gitBranch, gitBranch(this.#root)],
      ["the instance", this.link.instance, now.instance],
      ["the database branch", this.link.branch, now.branch],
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
